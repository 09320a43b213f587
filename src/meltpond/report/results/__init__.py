"""The parts of a result's report: totals, maps, series, temperatures, gallery and methods."""
