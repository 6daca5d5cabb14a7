"""A worker's log of the doubts that its roots gain and lose."""

from aiokafka import TopicPartition

from tests.book.papers import SPIN_OFF, book_of, report
from tests.builders import at
from underlier.agents.pricer.dead_letter_queue import DeadLetterQueue
from underlier.agents.pricer.routed_partitions import RoutedPartitions
from underlier.agents.pricer.routes import Routes
from underlier.kafka.cluster import Cluster
from underlier.parser import parse_memo
from underlier.settings import Settings
from underlier.sources.aliases import spelling_for


def test_a_doubt_is_logged_as_it_comes_and_goes_but_not_at_a_takeover(caplog):
    caplog.set_level("INFO", "underlier")
    book, settings = book_of(SPIN_OFF, report("2021-03-05", {"ASH1": {"ASH": 10}})), Settings()
    routes = Routes(book, spelling_for(settings), 1)
    routed = RoutedPartitions(Cluster("127.0.0.1:1", settings), book, routes, DeadLetterQueue(0))
    routed.adopt(TopicPartition("occ.routed", 0), 0, [], 0)
    routed.update_roots(book.roots(), at("2021-03-06"))
    # FIR1 is new, and its doubt is only that no memo gives its terms.
    roots = {"ASH1": {"ASH": 10}, "FIR1": {"FIR": 5}, "OAK1": {"OAK": 100, "ELM": 25}}
    whole = report("2021-03-08", roots)
    routed.update_roots(book.add(parse_memo(whole)), at("2021-03-09"))
    routed.set_time(at("2024-07-01"))
    assert [message.partition(":")[0] for message in caplog.messages] == [
        "OAK1 lost the doubt not-listed",
        "OAK1 gained the doubt old-terms",
    ]
