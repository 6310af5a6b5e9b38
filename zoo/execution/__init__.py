"""Running many fits at once, in other processes. Start at `workers.py`.

`workers.py` runs work items on `cluster.py`'s Dask workers, or on `pool.py`'s on this machine.
`worker.py` is the code inside such a process, and `zoo.processes` ends it. `journal.py` skips the
fits that an output folder already holds, which is how every command resumes. `progress.py` shows
how far they have got, in the words of `stages.py`.
"""
