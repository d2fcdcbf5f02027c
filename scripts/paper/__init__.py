"""The parts of reproduce_paper.py, one for each subsection of the paper's Section VI."""
