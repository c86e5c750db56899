"""The routes as Python functions, from data frames or files, with no server. `import enrolcast` has them."""
