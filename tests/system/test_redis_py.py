"""Unmodified redis-py, on Ketch and on Redis."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from harness import wait_for


@pytest.fixture
def db(either_server):
    db = redis.Redis("127.0.0.1", either_server.port, decode_responses=True, socket_timeout=60)
    yield db
    db.connection_pool.disconnect()


def in_four_threads(work):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: work(), range(100)))


def next_message(subscriber):
    message = wait_for(lambda: subscriber.get_message(ignore_subscribe_messages=True), "a message")
    return message["pattern"], message["channel"], message["data"]


def test_transaction_goes_on_after_a_failed_command(db):
    stored, failed, value = db.pipeline().set("a", "text").incr("a").get("a").execute(raise_on_error=False)
    assert (stored, str(failed), value) == (True, "value is not an integer or out of range", "text")


def test_transaction_with_a_malformed_command_changes_nothing(db):
    with pytest.raises(redis.ResponseError, match="wrong number of arguments"):
        db.pipeline().set("a", 1).execute_command("GET").execute()
    assert db.dbsize() == 0


def test_change_to_a_watched_key_aborts_the_transaction(db):
    with db.pipeline() as pipeline:
        pipeline.watch("balance")
        db.set("balance", 1)
        pipeline.multi()
        with pytest.raises(redis.WatchError):
            pipeline.set("balance", 2).execute()
    assert db.get("balance") == "1"


def test_optimistic_transactions_lose_no_update(db):
    def increment(pipeline):
        value = int(pipeline.get("counter") or 0)
        pipeline.multi()
        pipeline.set("counter", value + 1)

    in_four_threads(lambda: db.transaction(increment, "counter"))
    assert db.get("counter") == "100"


def test_subscriber_hears_its_channels_and_patterns(db):
    with db.pubsub() as subscriber:
        subscriber.subscribe("news")
        subscriber.psubscribe("n*")
        wait_for(db.pubsub_numpat, "the subscriptions")
        assert [db.publish(channel, "hello") for channel in ("news", "sport", "notes")] == [2, 0, 1]
        assert [next_message(subscriber) for _ in range(3)] == [
            (None, "news", "hello"), ("n*", "news", "hello"), ("n*", "notes", "hello")]
    wait_for(lambda: db.pubsub_channels() == [], "the subscriber to be forgotten")


def test_subscriber_hears_a_key_expire(db):
    db.config_set("notify-keyspace-events", "Ex")
    with db.pubsub() as subscriber:
        subscriber.subscribe("__keyevent@0__:expired")
        wait_for(db.pubsub_channels, "the subscription")
        db.set("login", "x", px=1)
        assert next_message(subscriber) == (None, "__keyevent@0__:expired", "login")


def test_script_is_loaded_again_after_a_flush(db):
    add = db.register_script("return {redis.call('INCRBY', KEYS[1], ARGV[1]), cjson.encode({ARGV[1]})}")
    assert add(["total"], [2]) == [2, '["2"]']
    db.script_flush()
    assert db.script_exists(add.sha) == [False]
    assert add(["total"], [3]) == [5, '["3"]']


def test_script_runs_inside_a_transaction(db):
    double = db.register_script("return 2 * redis.call('GET', KEYS[1])")
    assert double(["number"], client=db.pipeline().set("number", 21)).execute() == [True, 42]


def test_lock_admits_one_holder_at_a_time(db):
    def increment():
        with db.lock("guard", timeout=60, sleep=0.001, blocking_timeout=60):
            db.set("counter", int(db.get("counter") or 0) + 1)

    in_four_threads(increment)
    assert (db.get("counter"), db.exists("guard")) == ("100", 0)


def test_lock_that_has_expired_is_not_its_holders_to_release(db):
    first, second = db.lock("guard", timeout=0.01), db.lock("guard", timeout=100, sleep=0.005, blocking_timeout=60)
    assert first.acquire() and second.acquire()
    with pytest.raises(redis.exceptions.LockNotOwnedError):
        first.release()
    assert second.extend(100) and 100 < db.ttl("guard") <= 200
