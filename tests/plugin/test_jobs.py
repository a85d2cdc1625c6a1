import gc
import weakref

from visibility_index.plugin.jobs import Job, Jobs

from ..processing_provider.toolbox import wait_for


def test_older_garbage_is_passed_over_during_a_job_and_collected_after_it(qgis_app):
    class Loop:
        pass

    held, results, jobs = [Loop()], [], Jobs(None)
    held[0].itself = held[0]
    alive = weakref.ref(held[0])

    def work(runner, log):
        held.clear()
        gc.collect()
        return alive() is not None

    jobs.submit(Job(work, results.append, None, ""))
    wait_for(lambda: results)
    gc.collect()
    assert results == [True] and alive() is None
