"""Plays the `steady` flow at a pace that can be watched, and tidies up after it."""

import secrets
import time
from itertools import count, islice

from openbell.domain.terms import Side
from openbell.tools.demo.accounts import DemoAccounts
from openbell.tools.demo.crash import CRASH_MARK
from openbell.tools.demo.maker_orders import MakerOrders
from openbell.tools.synthetic.core.tick_grid import TickGrid, in_range, price_at
from openbell.tools.synthetic.profiles import PROFILES
from openbell.tools.synthetic.steps import DAY_ORDER, CancelStep, EnterStep, FlowStep, ReplaceStep

RATE = 40  # Steps a second.
BEAT_SECONDS = 0.05
HEAD_START = 150  # Steps for each symbol that are sent at once, to fill the books.
LONGEST_LIFE_SECONDS = 600
BACKSTOP_SIZE = 1000
RETRY_SECONDS = 1.0


class Traders:
    """A backstop bid and offer stand just outside the flow's prices, so no side is ever empty."""

    def __init__(self, lines: DemoAccounts, closes: dict[str, int]) -> None:
        self._lines = lines
        self._closes = closes
        self._blotter = MakerOrders()
        self._backstops: dict[tuple[str, Side], EnterStep] = {}
        self._ids = map(f"B{secrets.token_hex(4)}-{{}}".format, count())
        while lines.maker.seq < lines.maker.seq_at_login:
            self._blotter.read(lines.maker.wait(), time.monotonic())

    def run(self) -> None:
        while True:
            self._blotter.forget_the_past()
            backstops = {each.id for each in self._backstops.values()}
            self._send([CancelStep(0.0, id) for id in self._blotter.open if id not in backstops])
            self._tidy()
            if not self._blotter.day_ended:
                self._trade_the_day()
            time.sleep(RETRY_SECONDS)

    def _trade_the_day(self) -> None:
        prefix = "F" + secrets.token_hex(3).upper()
        flow = PROFILES["steady"].flow(self._closes, secrets.randbits(32), prefix)
        self._send(list(islice(flow, HEAD_START * len(self._closes))))
        step = next(flow)
        reached = step.at
        while not self._blotter.day_ended:
            time.sleep(BEAT_SECONDS)
            reached += RATE * BEAT_SECONDS  # By beats, so that a stall is not made up in a rush.
            self._blotter.read(self._lines.maker.receive(0), time.monotonic())
            self._tidy()
            due = []
            while step.at <= reached:
                due.append(step)
                step = next(flow)
            self._send(due)

    def _tidy(self) -> None:
        """The flow cannot see users' trades or a crash, so it forgets some of its orders."""
        now, blotter = time.monotonic(), self._blotter
        steps: list[FlowStep] = [
            CancelStep(0.0, id)
            for id, order in blotter.open.items()
            if now - order.since > LONGEST_LIFE_SECONDS
            or (blotter.is_aside(order.symbol, now) and not id.startswith(CRASH_MARK))
        ]
        for symbol in self._closes:
            for side in (Side.BUY, Side.SELL):
                last = self._backstops.get((symbol, side))
                if last is None or (last.id not in blotter.open and now - last.at > RETRY_SECONDS):
                    self._backstops[symbol, side] = self._backstop(symbol, side, now)
                    steps.append(self._backstops[symbol, side])
        self._send(steps)

    def _backstop(self, symbol: str, side: Side, now: float) -> EnterStep:
        grid = TickGrid(self._closes[symbol])
        price = price_at(in_range(grid.low - 1 if side is Side.BUY else grid.high + 1))
        return EnterStep(now, next(self._ids), symbol, side, BACKSTOP_SIZE, price, DAY_ORDER)

    def _send(self, steps: list[FlowStep]) -> None:
        now, blotter = time.monotonic(), self._blotter
        entered: set[str] = set()
        wanted: list[FlowStep] = []
        for step in steps:
            if isinstance(step, EnterStep) and not blotter.is_aside(step.symbol, now):
                entered.add(step.id)
                wanted.append(step)
            elif isinstance(step, CancelStep | ReplaceStep) and (
                step.id in blotter.open or step.id in entered
            ):
                wanted.append(step)
        blotter.read(self._lines.send(wanted), now)
