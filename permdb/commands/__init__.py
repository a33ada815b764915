"""What each command does, in a module that is named after the command.

The functions here take a `Session` and mostly return polars frames. `Database` and the command line call
them, and import a module only when its command runs. Besides the commands, there are:

- `names.py`, which checks the names that users give to columns and tables;
- `map_action.py`, which applies a map to a whole class for `keeps` and `orbits`;
- `scan.py`, which offers a table as a lazy frame, and `sql_functions.py`, which offers the notation in SQL;
- `prove_equal.py`, which proves that two classes have the same counts;
- `term_counting.py`, which counts terms for `formula`, and `findings.py`, which guesses from them;
- `timed_reading.py`, which reads the terms of a sequence within a time limit;
- `screens/`, which prepares what the TUI shows.
"""
