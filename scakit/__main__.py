"""`python -m scakit` is the `scakit` command."""

from scakit.cli import main

if __name__ == "__main__":
    main(prog_name="scakit")
