"""From data to conjectures: bases, equidistributed statistics, sequences and formulas."""
