"""The benchmark that ``bench/run.py`` runs. Each section is a module with a function ``run(benchmark)``."""
