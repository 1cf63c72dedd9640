"""The riders who wait at one moment, and what any of them would save together."""

from collections.abc import Collection, Sequence
from functools import cache, cached_property
from itertools import combinations, permutations

import numpy as np

from taxishare.domain.arrays import Flags, Floats, Ints
from taxishare.domain.rider import Rider
from taxishare.fares.model import FareModel, Fares
from taxishare.fares.promises import Promises
from taxishare.settings.terminal import Settings

# Drop orders assessed in one call. It bounds the memory that a large batch takes.
_BLOCK = 50_000


class Pool:
    """Nothing is priced until it is asked for. `apart` holds pairs of ids that may not share."""

    def __init__(
        self,
        riders: Sequence[Rider],
        now: float,
        settings: Settings,
        model: FareModel,
        apart: Collection[tuple[str, str]] = (),
    ) -> None:
        self.riders, self.now, self.settings, self.model = riders, now, settings.at(now), model
        self._apart = apart

    def __len__(self) -> int:
        return len(self.riders)

    def among(self, members: Sequence[int]) -> "Pool":
        riders = [self.riders[member] for member in members]
        return Pool(riders, self.now, self.settings, self.model, self._apart)

    @cached_property
    def fares(self) -> Fares:
        return self.model.price(self.riders, self.now)

    @cached_property
    def promises(self) -> Promises:
        return Promises(self.riders, self.fares.alone, self.settings)

    @cached_property
    def loads(self) -> Ints:
        return np.array([rider.load for rider in self.riders], dtype=np.int64).reshape(-1, 3)

    @cached_property
    def max_riders(self) -> Ints:
        """The largest ride that each will take."""
        limit = self.settings.sharing.max_riders
        return np.array([min(rider.max_riders or limit, limit) for rider in self.riders], np.int64)

    @cached_property
    def apart(self) -> Ints:
        """The pairs of indexes that may not share, one a row."""
        index = {rider.id: i for i, rider in enumerate(self.riders)} if self._apart else {}
        pairs = [(index[a], index[b]) for a, b in self._apart if a in index and b in index]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    @cached_property
    def can_share(self) -> Flags:
        """False for a rider whom no partner could ever suit."""
        with_one_more = self.loads + np.array([1, 0, 0])
        room = (with_one_more <= self.settings.sharing.capacity).all(axis=1) & (self.max_riders > 1)
        return np.asarray(room & self.promises.can_share & self.settings.sharing.open)

    def fit(self, groups: Ints) -> Flags:
        """Whether each row of riders fits in one taxi, and will all ride together."""
        return self._fit(*groups.T)

    def fit_in_pairs(self, riders: Ints, others: Ints) -> Flags:
        """`fit` for each of `riders` with each of `others`."""
        return self._fit(riders[:, None], others)

    def _fit(self, *members: Ints) -> Flags:
        """Whether riders, one from each array, fit in a taxi, and will all ride together.

        The arrays broadcast. Nobody fits with themselves.
        """
        fits = np.full(np.broadcast(*members).shape, self.settings.sharing.open)
        for load, room in self._scarce(len(members)):
            fits &= sum(load[riders] for riders in members[1:]) <= room - load[members[0]]
        for riders in members if self._smallest_limit < len(members) else ():
            fits &= self.max_riders[riders] >= len(members)
        for first, second in combinations(members, 2):
            fits &= first != second
            if len(self.apart):
                banned = np.concatenate([self.apart, self.apart[:, ::-1]]) @ (len(self), 1)
                fits &= ~np.isin(first * len(self) + second, banned)
        return fits

    def best(self, groups: Ints) -> tuple[Floats, Ints]:
        """Each row's saving in its best allowed drop order (NaN if it has none), and that order.

        The best is the cheapest, and of equally cheap ones the shortest in time.
        """
        size = groups.shape[1]
        turns = _turns(size)
        savings, orders = np.full(len(groups), np.nan), groups.copy()
        rows, step = np.flatnonzero(self.fit(groups)), _BLOCK // len(turns)
        for start in range(0, len(rows), step):
            block = rows[start : start + step]
            # By stop, then by drop order, then by group: the long axis is the last.
            tried = np.ascontiguousarray(groups[block].T)[turns.T]
            outlook = self.fares.assess(tried.reshape(size, -1).T)
            saving = outlook.saving.reshape(len(turns), -1)
            most = np.fmax.reduce(saving)
            pick = np.where(saving == most, outlook.minutes.reshape(saving.shape), np.inf).argmin(0)
            savings[block], orders[block] = most, tried[:, pick, np.arange(len(block))].T
        return savings, orders

    @cached_property
    def _smallest_limit(self) -> float:
        return min((rider.max_riders or np.inf for rider in self.riders), default=np.inf)

    def _scarce(self, riders: int) -> list[tuple[Ints, int]]:
        """Everyone's load, and the room, of each kind that so many riders could run short of."""
        most = self.loads.max(axis=0, initial=0).tolist()
        kinds = enumerate(self.settings.sharing.capacity)
        return [(self.loads[:, kind], room) for kind, room in kinds if most[kind] * riders > room]


@cache
def _turns(size: int) -> Ints:
    return np.array(list(permutations(range(size))))
