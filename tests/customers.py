"""Two tables of invented customers for the automatic matcher, with other headings, duplicates and thin records."""

import polars as pl

from nellie import Project
from tests.link.people import People

KNOWN = {
    "given_name": "Zoe",
    "family_name": "Quarrington",
    "born": "1971-03-04",
    "street": "7 Mill Lane",
    "town": "Leeds",
    "phone": "0113496012",
}
KNOWN_IRI = "https://nellie.invalid/crm/C-1000"


def make_customers(folder):
    people = People(1)
    known = [KNOWN, *people.some(199).values()]
    crm = [
        {
            "id": f"C-{1000 + number}",
            "Title": people.chance.choice(["Mr", "Ms", "Dr"]),
            "First name": one["given_name"],
            "Last name": one["family_name"],
            "Company name": f"{people.word()} Ltd",
            "Town": one["town"],
            "Preferred correspondence address": one["street"],
            "Telephone": f"+44 {one['phone'][1:4]} {one['phone'][4:]}",
        }
        for number, one in enumerate(known)
    ]
    shoppers = [KNOWN, KNOWN, *map(people.retyped, known[1:120] + known[1:20]), *people.some(50).values()]
    shop = [
        {"id": f"S-{number}", "name": f"{one['given_name']} {one['family_name']}", "town": one["town"]}
        | ({"street": one["street"], "phone": one["phone"]} if number % 6 < 5 else {})
        for number, one in enumerate(shoppers)
    ]
    project = Project.init(folder)
    project.add("crm", pl.DataFrame(crm))
    project.add("shop", pl.DataFrame(shop), deduplicate=True)
    project.run()
