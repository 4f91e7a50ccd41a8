"""The panel of a grid that has a layout: its maps, its travelling potentials and their velocity."""
