"""Short forms of the rejections that the ports raise most. Each takes a sentence for the client."""

from functools import partial

from openbell.domain.rejections import Rejection
from openbell.domain.terms import RejectReason

bad_combination = partial(Rejection, RejectReason.BAD_COMBINATION)
bad_field = partial(Rejection, RejectReason.BAD_FIELD)
bad_price = partial(Rejection, RejectReason.BAD_PRICE)
bad_size = partial(Rejection, RejectReason.BAD_SIZE)
not_allowed = partial(Rejection, RejectReason.NOT_ALLOWED)
