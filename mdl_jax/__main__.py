"""`python -m mdl_jax` is the `mdl-jax` command."""

from mdl_jax.cli.app import main

if __name__ == "__main__":
    main()
