"""Link sources with each other, and with themselves."""

from collections.abc import Sequence

from threadpoolctl import threadpool_limits

from nellie.link.automatic.brief import Brief
from nellie.link.automatic.cluster import cluster
from nellie.link.automatic.find_candidates import find_candidates
from nellie.link.automatic.learn_model import learn_model
from nellie.link.automatic.read_sources import read_sources
from nellie.link.automatic.result import Linking, linking_of, nothing_linked
from nellie.rdf.tables import Source
from nellie.system.progress import Progress, silent


def link_sources(sources: Sequence[Source], brief: Brief, progress: Progress = silent) -> Linking:
    names = [source.name for source in sources]
    # The matrices are narrow: more threads would only wait, and could change the order of sums.
    with threadpool_limits(1, "blas"):
        progress("describing entities")
        read = read_sources(sources, brief)
        if read.records.size < 2:
            return nothing_linked(names, brief)
        progress("searching for similar entities")
        found = find_candidates(read)
        progress(f"comparing {len(found.pairs):,} pairs")
        judge, judged, compared = learn_model(read, found, progress)
        progress("forming clusters")
        return linking_of(names, judge, cluster(judge, judged), compared)
