# The hooks use the tools of the `dev` extra, so that they are the versions that .ci/run uses.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: ruff format
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: mypy
        language: system
        files: ^mml_opt/
        pass_filenames: false
      - id: lint-imports
        name: layers of imports
        entry: lint-imports
        language: system
        files: ^mml_opt/
        pass_filenames: false
      - id: workflow
        name: GitHub workflow
        entry: check-jsonschema --builtin-schema vendor.github-workflows
        language: system
        files: ^\.github/workflows/
