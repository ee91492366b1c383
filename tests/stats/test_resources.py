"""Lent threads change no result."""

import time

from frpot_cli.stats.resources import each_in_threads, lending


def test_results_come_in_order_and_items_are_made_only_just_ahead():
    made = []

    def items():
        for number in range(9):
            made.append(number)
            yield number

    def work(number):
        time.sleep(0.01 * (number % 2 == 0))
        return number**2

    with lending(2, lambda _, build: build()):
        seen = [(result, len(made)) for result in each_in_threads(work, items())]
    assert seen == [(n**2, min(n + 2, 9)) for n in range(9)]
