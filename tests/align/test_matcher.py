import json
import random
from itertools import combinations

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nellie.align.matcher import Side, align_schemas, confirm_by_links
from nellie.align.settings import AlignSettings
from nellie.rdf.iris import local_name
from tests.support import source_from_turtle

RNG = random.Random(1)
WORDS = ["".join(RNG.choices("bcdfgklmnprstaeiou", k=8)) for _ in range(400)]


def align(left, right, links=0, **options):
    chosen = AlignSettings(**options)
    a, b = Side(source_from_turtle("a", left), chosen), Side(source_from_turtle("b", right), chosen)
    pairs = [(f"<http://a.example/{n}>", f"<http://b.example/{n}>") for n in range(links)]
    table = pl.DataFrame(pairs, {"left": pl.String, "right": pl.String}, orient="row")
    return confirm_by_links(a, b, align_schemas(a, b, chosen), table, chosen)


def named(mappings, column="equivalent"):
    return {f"{local_name(a)}={local_name(b)}" for a, b in mappings.filter(column).select("left", "right").rows()}


def entities(prefix, count, kind="Thing", **values):
    return "".join(
        f"{prefix}:{n} a {prefix}:{kind}" + "".join(f'; {prefix}:{p} "{v(n)}"' for p, v in values.items()) + ".\n"
        for n in range(count)
    )


def tree(prefix, *edges):
    return "".join(f"{prefix}:{edge.replace('<', f' rdfs:subClassOf {prefix}:')} .\n" for edge in edges)


def word(n):
    return WORDS[n]


def two_words(n):
    return f"{WORDS[n]} {WORDS[n + 200]}"


def day(n):
    return f"{1500 + 13 * n}-03-{n % 28 + 1:02}"


@pytest.mark.parametrize("matcher", ["lexical", "fca"])
def test_names_match_across_spelling_order_and_synonyms(matcher):
    left = tree("a", "ColourPrinters<Device", "Chair_of_the_Board<Person", "C_1<Device", "P31<Device")
    right = tree("b", "color_printer<Device", "BoardChair<Person", "C_7<Device", "P31<Device")
    labels = 'a:C_1 rdfs:label "Display" .', 'b:C_7 rdfs:label "Monitor"; skos:altLabel "display" .'
    found = named(align(left + labels[0], right + labels[1], matchers=[matcher]))
    assert found == {
        "ColourPrinters=color_printer",
        "Chair_of_the_Board=BoardChair",
        "C_1=C_7",
        "Device=Device",
        "Person=Person",
    }


def test_a_likeness_counts_only_where_the_hierarchies_agree():
    left = tree("a", "HydraulicPumpHousing<Part", "Tool<Item")
    assert "HydraulicPumpHousing=HydraulicPumpingHousing" in named(
        align(left, tree("b", "HydraulicPumpingHousing<Part"))
    )
    assert named(align(left, tree("b", "HydraulicPumpingHousing<Tool"))) == {"Tool=Tool"}


def test_word_swaps_are_learned_from_the_ontologies():
    kinds = ["Red", "Rented", "Stolen", "Electric"]
    left, right = tree("a", *(f"{k}Lorry<Vehicle" for k in kinds)), tree("b", *(f"{k}Truck<Vehicle" for k in kinds))
    assert named(align(left, right)) == {"Vehicle=Vehicle", *(f"{k}Lorry={k}Truck" for k in kinds)}


def test_fca_maps_classes_with_the_same_subclasses():
    left, right = tree("a", "Oak<Flora", "Fern<Flora"), tree("b", "Oak<Plant", "Fern<Plant")
    assert "Flora=Plant" in named(align(left, right, matchers=["fca"]))
    assert "Flora=Plant" not in named(align(left, right, matchers=["lexical"]))


def test_fca_rejects_an_anchor_that_stands_upside_down():
    left, right = tree("a", "Unit<Group", "Group<Squad"), tree("b", "Squad<Unit", "Squad<Group", "Unit<Group")
    assert named(align(left, right, matchers=["fca"])) == {"Unit=Unit", "Group=Group"}


@pytest.mark.parametrize(
    ("left", "right"),
    [
        (["City<Place"], ["CapitalCity<Place"]),
        (["Student<Place"], ["GraduateStudent<Place", "ExchangeStudent<Place"]),
        (["County<Place"], ["Country<Place"]),
        (["LeftFrontWheel<Place"], ["RightFrontWheel<Place"]),
    ],
)
def test_a_subclass_or_a_sibling_is_not_equivalent(left, right):
    assert named(align(tree("a", *left), tree("b", *right))) == {"Place=Place"}


def test_repair_gives_up_one_mapping_rather_than_several():
    left = tree("a", "Crane<Animal", "Heron<Animal", "Drill<Machine") + "a:Animal owl:disjointWith a:Machine ."
    right = tree("b", "Crane<Machine", "Heron<Animal", "Drill<Machine")
    mappings = align(left, right, matchers=["lexical"])
    assert named(mappings) == {"Animal=Animal", "Machine=Machine", "Heron=Heron", "Drill=Drill"}
    reason = json.loads(mappings.filter(~pl.col("equivalent"))["evidence"].item())[-1]
    assert reason == {"text": "it would put Crane under the disjoint classes Animal and Machine", "weight": -1}


def unsatisfiable(edges, disjoint):
    above = {term: {term} for edge in edges for term in edge}
    for _ in above:
        for low, high in edges:
            above[low] |= above[high]
    return any(a in terms and b in terms for terms in above.values() for a, b in disjoint)


@pytest.mark.slow
@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.sampled_from([0, 1]), min_size=8, max_size=8))
def test_repair_leaves_no_unsatisfiable_class_and_removes_the_fewest(parents):
    roots, leaves = WORDS[:2], WORDS[2:6]
    sides = [[(leaf, roots[at]) for leaf, at in zip(leaves, part, strict=True)] for part in (parents[:4], parents[4:])]
    declared = "".join(f"{prefix}:{root} a owl:Class ." for prefix in "a" for root in roots)
    left = tree("a", *map("<".join, sides[0])) + declared + "a:{} owl:disjointWith a:{} .".format(*roots)
    right = tree("b", *map("<".join, sides[1])) + declared.replace("a:", "b:")
    kept = {pair.partition("=")[0] for pair in named(align(left, right, matchers=["lexical"]))}

    def is_coherent(terms):
        edges = [(f"{at}{low}", f"{at}{high}") for at, side in enumerate(sides) for low, high in side]
        edges += [(f"{one}{term}", f"{1 - one}{term}") for term in terms for one in (0, 1)]
        return not unsatisfiable(edges, [(f"0{roots[0]}", f"0{roots[1]}")])

    assert is_coherent(kept)
    assert not any(map(is_coherent, combinations(WORDS[:6], len(kept) + 1)))


def test_properties_need_domains_that_fit_and_bring_their_inverses():
    left = """a:pilots rdfs:domain a:Person; rdfs:range a:Ship; owl:inverseOf a:steeredBy; a owl:ObjectProperty .
        a:steeredBy a owl:ObjectProperty . a:code rdfs:domain a:Person; a owl:DatatypeProperty ."""
    right = """b:pilotsShip rdfs:domain b:Person; rdfs:range b:Ship; owl:inverseOf b:helm; a owl:ObjectProperty .
        b:helm a owl:ObjectProperty . b:code rdfs:domain b:Ship; a owl:DatatypeProperty ."""
    classes = "{0}:Person a owl:Class . {0}:Ship a owl:Class ."
    found = named(align(left + classes.format("a"), right + classes.format("b")))
    assert found == {"Person=Person", "Ship=Ship", "pilots=pilotsShip", "steeredBy=helm"}


def test_content_pairs_classes_by_their_covering_properties():
    left, right = entities("a", 20, "Film", p=word), entities("b", 20, "Work", q=word)
    assert named(align(left, right, matchers=["content"])) == {"Film=Work"}
    hints = align(left, right)
    assert named(hints, ~pl.col("equivalent")) == {"Film=Work", "p=q"}
    sparse = entities("b", 8, "Work", q=word) + entities("b", 20, "Work")
    assert named(align(left, sparse, matchers=["content"])) == set()
    assert named(align(left, sparse, matchers=["content"], coverage=0.4)) == {"Film=Work"}
    assert named(align(left, sparse, matchers=["content"], coverage=0.4, threshold=0.5)) == set()


@pytest.mark.parametrize("count", [4, 30])
def test_links_merge_properties_whose_values_agree(count):
    left = entities("a", count, "Film", title=two_words, released=day, minutes=lambda n: 90 + 7 * n)
    right = entities(
        "b", count, "Movie", titel=lambda n: two_words(n).upper(), datum=day, dauer=lambda n: f"{90 + 7 * n}.0"
    )
    mappings = align(left, right, count)
    assert named(mappings, "merge") == {"title=titel", "released=datum", "minutes=dauer"}
    assert named(mappings) - named(mappings, "merge") == {"Film=Movie"}


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ({"birthDate": day}, {"deathDate": day}),
        ({"countryOfBirth": word}, {"countryOfDeath": word}),
        ({"date": day}, {"date": lambda n: day(n + 5)}),
        ({"geboren": lambda n: 1500 + 15 * n}, {"verstorben": lambda n: 1560 + 15 * n}),
        ({"given": word}, {"label": two_words}),
        ({"active": lambda n: "yes"}, {"checked": lambda n: "yes"}),
    ],
)
def test_different_properties_stay_apart(left, right):
    assert named(align(entities("a", 30, **left), entities("b", 30, **right), 30)) == {"Thing=Thing"}


def test_merging_needs_more_than_equivalence():
    same_name = align(entities("a", 9, title=word), entities("b", 9, title=word))
    mostly = entities("b", 30, residenceCountry=lambda n: word(n if n % 5 else n + 50))
    similar_values = align(entities("a", 30, workCountry=word), mostly, 30)
    assert "title=title" in named(same_name) - named(same_name, "merge")
    assert "workCountry=residenceCountry" not in named(similar_values, "merge")


def test_linked_objects_make_properties_agree():
    left, right = (
        "".join(f"{x}:{n} {x}:{p} {x}:{n + 1} ." for n in range(9)) for x, p in (("a", "boss"), ("b", "chef"))
    )
    assert named(align(left, right, 10), "merge") == {"boss=chef"}


def test_a_class_that_is_a_small_part_of_another_is_not_equivalent():
    assert named(align(entities("a", 10, "Actor", p=word), entities("b", 90, "Human", p=word), 10)) == {"p=p"}


def test_core_terms_are_never_mapped():
    left = "".join(f"a:{n} a x:K{n}; owl:sameAs x:{n} ." for n in range(9))
    right = "".join(f"b:{n} b:type x:K{n}; b:sameAs x:{n} ." for n in range(9))
    assert named(align(left, right, 9)) == set()


def test_the_order_of_the_sources_does_not_matter():
    left = entities("a", 20, "Film", title=two_words) + tree("a", "Film<Work", "Song<Work")
    right = entities("b", 20, "Films", name=two_words) + tree("b", "Films<Work", "Tune<Work")
    a, b = (Side(source_from_turtle(*named), AlignSettings()) for named in (("a", left), ("b", right)))
    forward, backward = (align_schemas(*pair, AlignSettings()) for pair in ((a, b), (b, a)))
    assert forward.height == 3
    assert set(forward.select("left", "right", "confidence").rows()) == set(
        backward.select("right", "left", "confidence").rows()
    )
