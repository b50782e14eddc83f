# A CSV file or a workbook, one row a state and one numeric column an objective.
_target_: mosa_core.formats.read_problem
_args_: [table]
file: ???  # the CSV file, or book.xlsx, or book.xlsx:Sheet
neighborhood: complete  # or ring, or hypercube
maximize: null  # the columns that are maximised, as [a,b]; true for all
columns: null  # the objective columns; every numeric one by default
label: null  # the column that names the rows
decimal: null  # point or comma, where the file leaves it open
