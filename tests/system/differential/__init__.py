"""Sends the same random commands to Ketch and to Redis 8.0, and compares the bytes of their replies and their data.

families.py  the forms of every command          grammar.py   turns a form into a command
words.py     the arguments that forms draw on    rules.py     what may differ: order, time and chance
rounds.py    makes the commands from a seed      runner.py    runs them, and shrinks a difference
"""
