"""One module for each fault. `fault_list.py` lists them."""
