"""Reads arrays, numbers and penalties, or says what is wrong with them."""
