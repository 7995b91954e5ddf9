import random

from openbell.domain.price_window import PriceWindow


def test_it_agrees_with_a_list_of_every_print():
    rng, window, prints, price = random.Random(1), PriceWindow(), [], 10_000
    for time in range(3000):
        price += rng.randint(-1, 2) * (1 if time // 500 % 2 else -1)
        window.add(time, price)
        window.forget_before(time - 200)
        prints = [*prints[-200:], price]
        assert (window.high(), window.low()) == (max(prints), min(prints))
        if time % 700 == 0:
            saved, window = window.prints(), PriceWindow()
            window.restore(saved)
            assert window.prints() == saved
    window.forget_before(3000)
    assert (window.high(), window.low()) == (0, 0)
