import threading
from concurrent.futures import ThreadPoolExecutor

from exporter.history.cache.model_store import ModelStore
from exporter.history.cache.storage import Storage
from exporter.monitors.workers import Workers


def test_a_lone_fit_takes_its_turn_in_the_pool_and_other_lone_work_does_not():
    def thread(_):
        return threading.current_thread().name

    with ThreadPoolExecutor(1, "pool") as pool:
        assert list(Workers(pool).fit(0, thread, [(1,)])) == ["pool_0"]
        assert list(Workers(pool).map(thread, [1])) == [thread(0)]


def test_cached_and_new_models_come_in_the_order_asked_for(tmp_path):
    fitted = []

    def square(number):
        fitted.append(number)
        return number**2

    with Storage(tmp_path) as storage, ThreadPoolExecutor(1) as pool:
        workers = Workers(pool, ahead=2, models=ModelStore(storage.folder("models"), "code"))
        list(workers.fit(64, square, zip([0, 2, 3, 7])))
        fitted.clear()
        assert list(workers.fit(64, square, zip(range(8)))) == [number**2 for number in range(8)]
    assert fitted == [1, 4, 5, 6]
