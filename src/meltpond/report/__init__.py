"""Figures and HTML pages, made from the files that runs and predictions leave."""
