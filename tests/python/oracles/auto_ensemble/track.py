"""One quantity followed through time: by one bank, or by one for each slot of the day."""

from collections import defaultdict

from .bank import Bank, roster
from .scores import Scores


class Track:
    """The bank of a slot steps from day to day, and learns the mean of the slot's steps."""

    def __init__(self, layout, slots=1, steps_per_day=1):
        self.layout, self.slots, self.steps_per_day = layout, slots, steps_per_day
        self.steps_per_slot = steps_per_day // slots
        self.banks, self.gathered = {}, defaultdict(list)
        self.start_scores()

    def start_scores(self):
        self.scores = Scores(len(roster(self.layout)[0]), is_shared=self.slots > 1)

    def locate(self, point):
        """A row's slot, and the row as that slot's bank sees it."""
        day, step = divmod(point.position, self.steps_per_day)
        return step // self.steps_per_slot, point._replace(position=day)

    def bank(self, point):
        return self.banks.get(self.locate(point)[0])

    def guess(self, point):
        slot, own = self.locate(point)
        return self.banks[slot].guess(self.scores, own) if slot in self.banks else None

    def score(self, point, near, target):
        """Returns the rungs' guesses, and what the slot's bank is to learn, if anything yet."""
        slot, own = self.locate(point)
        gathered = self.gathered[slot]
        gathered.append(target)
        if (point.position + 1) % self.steps_per_slot and len(gathered) < self.steps_per_slot:
            return {}, None
        mean = sum(self.gathered.pop(slot)) / len(gathered)
        return self.banks[slot].score(self.scores, own, near, mean) if near else {}, mean

    def learn(self, point, target):
        slot, own = self.locate(point)
        if slot in self.banks and self.banks[slot].began_with_glitch():
            del self.banks[slot]
            self.start_scores()
        if slot not in self.banks:
            self.banks[slot] = Bank(self.layout)
        self.banks[slot].learn(own, target)
