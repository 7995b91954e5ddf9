"""Today's flow with fees, mass cancels, a user on two protocols and one that has two firms."""

from openbell.domain import commands
from openbell.domain.terms import Side
from tests.oracle.today.flow import TodayFlow

FEES = [0, 2950, -2000, 1, 1_000_000]


class AccountsFlow(TodayFlow):
    def __init__(self, seed, **settings):
        super().__init__(seed, **settings)
        self.breaking, self.switching = 3, 0.5
        self._change_fees()

    def next(self):
        rng, (time, command) = self.rng, super().next()
        if getattr(command, "account", "") == "d2":
            command.account = "d1/FIX"
        if isinstance(command, commands.Cancel) and rng.random() < 0.3:
            return time, self._mass_cancel(command.account)
        if isinstance(command, commands.NewOrder) and command.account == "b1":
            command.firm = rng.choice(["AAAA", "BBBB"])
        return time, command

    def _switch_luld(self):
        self._change_fees()
        return super()._switch_luld()

    def _change_fees(self):
        self.rules.maker_fee, self.rules.taker_fee = self.rng.choices(FEES, k=2)

    def _mass_cancel(self, account):
        rng = self.rng
        id = rng.choice([f"m{rng.randrange(30)}"] * 9 + [self.sent[-1][1]])
        symbol = rng.choice(["", "", "", *self.symbols, "NONE"])
        sender, owner = rng.choice([(account, "")] * 3 + [("operator", account)])
        side = rng.choice([Side.NONE, Side.NONE, Side.BUY, Side.SELL])
        return commands.MassCancel(sender, id, symbol, side, owner, rng.random() < 0.5)
