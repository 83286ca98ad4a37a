"""The run-time parameters that act on a method's answer: the error bound, the fallback and the rate limit."""

from xacta.options import Option

SAFEGUARDS = {
    "max_error": Option(None, "largest wrench error (2-norm) that is ok", True, above=0, is_bound=True),
    "fallback": Option(None, "tensions to hold, N, until there has been an answer", True, "cable", at_least=0),
    "max_step": Option(None, "largest change of a tension in one call, N", True, "cable", above=0, is_bound=True),
    "max_rate": Option(None, "largest rate of a tension, N/s", True, "cable", above=0, is_bound=True),
    "period": Option(1e-3, "time from one call to the next, s", True, above=0),
}
ALWAYS = ("max_error", "fallback")
RATE_LIMITS = {"max_step": ("max_step",), "max_rate": ("max_rate", "period")}  # the limit is the product of these
