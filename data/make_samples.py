"""Write the made-up village that the tutorial and the tests use."""

from pathlib import Path

import numpy as np

HOUSEHOLDS, SIZE, RECORDS = 12, 5, 1500
UNRECORDED = 20  # people who live in the village, and appear in no contact record


def main() -> None:
    random, folder = np.random.default_rng(7), Path(__file__).parent
    people = HOUSEHOLDS * SIZE
    sociability = random.gamma(2.0, size=people)
    first = random.choice(people, RECORDS, p=sociability / sociability.sum())
    at_home = first // SIZE * SIZE + (first % SIZE + random.integers(1, SIZE, RECORDS)) % SIZE
    nearby = (first + SIZE * random.choice([-2, -1, 1, 2, 5], RECORDS, p=[0.1, 0.38, 0.38, 0.1, 0.04])) % people
    second = np.where(random.random(RECORDS) < 0.85, at_home, nearby)
    contacts = [f"{20 * at},{i + 1},{j + 1}\n" for at, (i, j) in enumerate(zip(first, second))]
    (folder / "village.csv").write_text("time,id1,id2\n" + "".join(contacts))
    rows = [f"{i + 1},H{i // SIZE + 1},{'north' if i < people / 2 else 'south'}\n" for i in range(people)]
    # Each household leans one way, the north more towards yes, and most of its members follow.
    leaning = np.repeat(random.random(HOUSEHOLDS) < np.repeat([0.8, 0.3], HOUSEHOLDS // 2), SIZE)
    votes = [f"{i + 1},{'yes' if vote else 'no'}\n" for i, vote in enumerate(leaning ^ (random.random(people) < 0.1))]
    (folder / "votes.csv").write_text("id,vote\n" + "".join(votes))
    (folder / "people.csv").write_text("id,household,district\n" + "".join(rows))
    write_second_wave(folder, random, [vote.strip().endswith("yes") for vote in votes])


def write_second_wave(folder: Path, random: np.random.Generator, voted_yes: list[bool]) -> None:
    """A roster with more people than were recorded, and what each of them would answer a year later."""
    before = np.append(voted_yes, random.random(UNRECORDED) < 0.3)
    people = len(before)
    is_north = np.append(np.arange(len(voted_yes)) < len(voted_yes) / 2, random.random(UNRECORDED) < 0.5)
    supports = before ^ (random.random(people) < 0.12)
    trust = np.clip(np.round(2.2 + 1.5 * supports + 0.7 * random.normal(size=people)), 1, 5).astype(int)
    would_pay = 5 * random.integers(1, 7, people)
    wishes = np.where(
        random.random(people) < np.where(is_north, 0.7, 0.2), "well", random.choice(["road", "school"], people)
    )
    roster = ["id,district,last_vote\n"]
    replies = ["id,trust,would_pay,priority\n"]
    for i in range(people):
        roster.append(f"{i + 1},{'north' if is_north[i] else 'south'},{'yes' if before[i] else 'no'}\n")
        replies.append(f"{i + 1},{trust[i]},{would_pay[i] if supports[i] else ''},{wishes[i]}\n")
    (folder / "roster.csv").write_text("".join(roster))
    (folder / "replies.csv").write_text("".join(replies))


if __name__ == "__main__":
    main()
