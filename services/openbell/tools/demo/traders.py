"""Plays the `steady` flow slowly enough to watch, and cancels the orders that it abandons."""

import secrets
import time
from itertools import count, islice

from openbell.domain.terms import Side
from openbell.tools.demo.accounts import DemoAccounts
from openbell.tools.demo.crash import CRASH_PREFIX
from openbell.tools.demo.maker_orders import MakerOrders
from openbell.tools.synthetic.core.tick_grid import TickGrid, in_range, price_at
from openbell.tools.synthetic.profiles import PROFILES
from openbell.tools.synthetic.steps import DAY_ORDER, CancelStep, EnterStep, FlowStep, ReplaceStep

RATE = 40  # Steps a second.
TICK_SECONDS = 0.05
INITIAL_STEPS = 150  # Steps for each symbol that are sent at once, to fill the books.
MAX_ORDER_AGE_SECONDS = 600
BACKSTOP_SIZE = 1000
RETRY_SECONDS = 1.0


class DemoTraders:
    """A backstop bid and offer stand just outside the flow's prices, so no side is ever empty."""

    def __init__(self, accounts: DemoAccounts, closes: dict[str, int]) -> None:
        self._accounts = accounts
        self._closes = closes
        self._orders = MakerOrders()
        self._backstops: dict[tuple[str, Side], EnterStep] = {}
        self._ids = map(f"B{secrets.token_hex(4)}-{{}}".format, count())
        while accounts.maker.seq < accounts.maker.seq_at_login:
            self._orders.read(accounts.maker.wait())

    def run(self) -> None:
        while True:
            self._orders.start_day()
            backstops = {each.id for each in self._backstops.values()}
            self._send([CancelStep(0.0, id) for id in self._orders.open if id not in backstops])
            self._maintain_book()
            if not self._orders.day_ended:
                self._trade_the_day()
            time.sleep(RETRY_SECONDS)

    def _trade_the_day(self) -> None:
        prefix = "F" + secrets.token_hex(3).upper()
        flow = PROFILES["steady"].flow(self._closes, secrets.randbits(32), prefix)
        self._send(list(islice(flow, INITIAL_STEPS * len(self._closes))))
        step = next(flow)
        reached = step.at
        while not self._orders.day_ended:
            time.sleep(TICK_SECONDS)
            reached += RATE * TICK_SECONDS  # Not by the clock, so that no burst follows a stall.
            self._orders.read(self._accounts.maker.receive(0))
            self._maintain_book()
            due = []
            while step.at <= reached:
                due.append(step)
                step = next(flow)
            self._send(due)

    def _maintain_book(self) -> None:
        """Cancels stale orders and those in a crash's way, and renews the backstops.

        The flow knows nothing of users' trades or of crashes, so it loses track of some orders.
        """
        now, orders = time.monotonic(), self._orders
        steps: list[FlowStep] = [
            CancelStep(0.0, id)
            for id, order in orders.open.items()
            if now - order.received_at > MAX_ORDER_AGE_SECONDS
            or (orders.is_crashing(order.symbol) and not id.startswith(CRASH_PREFIX))
        ]
        for symbol in self._closes:
            for side in (Side.BUY, Side.SELL):
                last = self._backstops.get((symbol, side))
                if last is None or (last.id not in orders.open and now - last.at > RETRY_SECONDS):
                    self._backstops[symbol, side] = self._backstop(symbol, side, now)
                    steps.append(self._backstops[symbol, side])
        self._send(steps)

    def _backstop(self, symbol: str, side: Side, now: float) -> EnterStep:
        grid = TickGrid(self._closes[symbol])
        price = price_at(in_range(grid.low - 1 if side is Side.BUY else grid.high + 1))
        return EnterStep(now, next(self._ids), symbol, side, BACKSTOP_SIZE, price, DAY_ORDER)

    def _send(self, steps: list[FlowStep]) -> None:
        """Leaves out new orders in a crashing symbol, and changes to orders that have gone."""
        orders = self._orders
        entered: set[str] = set()
        wanted: list[FlowStep] = []
        for step in steps:
            if isinstance(step, EnterStep) and not orders.is_crashing(step.symbol):
                entered.add(step.id)
                wanted.append(step)
            elif isinstance(step, CancelStep | ReplaceStep) and (
                step.id in orders.open or step.id in entered
            ):
                wanted.append(step)
        orders.read(self._accounts.send(wanted))
