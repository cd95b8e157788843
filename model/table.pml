/*
 * The protocol by which silos with data folders change the store's table, as Leader.cs and Acceptor.cs run it.
 * `model/check` verifies it, and shows that it fails without any one of its rules.
 *
 * It is Paxos on one register, the table, which also names its own voters, the seats. In Raft's words, a ballot is a
 * term, a promise is a vote, and a table stands for a whole log that ends in a configuration. Unlike in Raft, a leader
 * takes the latest table from its voters, so any silo can lead.
 *
 *   PROMISE   A silo refuses every ballot below the one that it has promised, after a restart too.
 *   LATEST    A leader starts from its voters' latest table: that of the highest ballot, and then the highest number.
 *   MAJORITY  Those voters are a majority of that table's seats. A table is committed once a majority of its seats,
 *             and of the seats of the table before it, have accepted it.
 *   RECOMMIT  A leader commits that table again, under its own ballot, before it changes anything.
 *   ONE_SEAT  A change follows a committed table, and adds or removes at most one seat.
 *
 * The property, which Commit asserts, is that the committed tables form one history.
 *
 * The model allows more than the code does, so what holds here holds there:
 *   - The code waits for every live silo. Here the membership may say anything: whichever silos have answered so far
 *     may be taken for the live ones, anew for each table, and several leaders run at once.
 *   - There are no messages. A silo's answer is one step, which may come at any time or never. That covers delay, loss,
 *     refusal, and a silo that is down. A leader need not act on an answer, which covers a lost reply.
 *   - The code surveys the silos again before each change. That can only stop a leader, so it is left out.
 *
 * Not modelled: clusters without folders, founding, `recover`, and folders that are restored from an older copy.
 */

#ifndef SILOS
#define SILOS 4 /* At most 6. */
#endif
#ifndef LEADERS
#define LEADERS 2 /* How many run at once: 1 or 2. */
#endif
#ifndef BALLOTS
#define BALLOTS 3 /* In all, the founder's among them. At most 7. */
#endif
#ifndef CHANGES
#define CHANGES 2 /* In any one history. At most 5. */
#endif

/* A set of silos is a bit mask. */
#define Only(s) (1 << (s))
#define Has(set, s) (((set) >> (s)) & 1)
#define Count(set) (Has(set, 0) + Has(set, 1) + Has(set, 2) + Has(set, 3) + Has(set, 4) + Has(set, 5))

typedef Table {
  byte ballot;  /* Of the leader that proposed it last. 0 stands for no table. */
  byte number;  /* How many changes have led to it. */
  byte seats;
  short history /* For the property alone: an octal digit for each change, which is the ballot that made it. */
}

/* What each silo has on its disk. It syncs both before it answers. */
byte promised[SILOS];
Table accepted[SILOS];

/* What each leader has in its memory. */
mtype = { Idle, Preparing, Proposing };
mtype phase[LEADERS] = Idle;
byte ballot[LEADERS];
Table table[LEADERS];      /* The latest that it has heard of while it prepares, and then its proposal. */
byte seatsBefore[LEADERS]; /* Those of the table that its proposal follows. */
byte answered[LEADERS];    /* The silos that have promised its ballot, and then those that accept its proposal. */

byte lastBallot;
Table committed; /* For the property alone: the latest committed table, without its seats. */

#define Rank(t) (t.ballot * 8 + t.number)
#define Descends(t, from) \
  (t.number >= from.number && t.history >> 3 * (t.number - from.number) == from.history)

#ifdef WITHOUT_LATEST /* By the number alone. */
#define IsLater(t, other) (t.ballot > 0 && (other.ballot == 0 || t.number > other.number))
#else
#define IsLater(t, other) (Rank(t) > Rank(other))
#endif

#ifdef WITHOUT_MAJORITY
#define IsQuorum(set, seats) (((set) & (seats)) != 0)
#else
#define IsQuorum(set, seats) (2 * Count((set) & (seats)) > Count(seats))
#endif

#define MayAnswer(s, l, wanted) (phase[l] == wanted && !Has(answered[l], s) && promised[s] <= ballot[l])
#define IsPrepared(l) (phase[l] == Preparing && table[l].ballot > 0 && IsQuorum(answered[l], table[l].seats))
#define IsCommitted(l) \
  (phase[l] == Proposing && IsQuorum(answered[l], table[l].seats) && IsQuorum(answered[l], seatsBefore[l]))

#ifdef WITHOUT_RECOMMIT
#define MayChange(l) (IsCommitted(l) || IsPrepared(l))
#else
#define MayChange(l) IsCommitted(l)
#endif

/* A leader that takes no more steps is as good as a crashed one, so none is replaced while a rival has room. */
#define MayBegin(l) (lastBallot < BALLOTS && (phase[l] == Idle || phase[LEADERS - 1] != Idle))

/* The last ballot stops at its first proposal. Its next would descend from that, and no leader follows it. */
#define IsWithinBounds(l) (table[l].number < CHANGES && (ballot[l] < BALLOTS || phase[l] == Preparing))

inline Set(t, itsBallot, itsNumber, itsSeats, itsHistory) {
  t.ballot = itsBallot;
  t.number = itsNumber;
  t.seats = itsSeats;
  t.history = itsHistory
}

inline Copy(to, from) {
  Set(to, from.ballot, from.number, from.seats, from.history)
}

#include "symmetry.pml"

/* ---- A leader's steps ---- */

/*
 * Leader l crashes or gives up, at any point and so between any two accepts, and a new one begins with nothing but a
 * new ballot. Ballots are handed out in order. One that is too low for its time is one whose leader was slow to begin.
 */
inline TakeBallot(l) {
  lastBallot++;
  ballot[l] = lastBallot;
  phase[l] = Preparing;
  Set(table[l], 0, 0, 0, 0);
  seatsBefore[l] = 0;
  answered[l] = 0
}

/* Proposes the leader's table as it is, under the leader's own ballot. Raft's leader appends an empty entry. */
inline Propose(l) {
  phase[l] = Proposing;
  table[l].ballot = ballot[l];
  seatsBefore[l] = table[l].seats;
  answered[l] = 0
}

/* Proposes the next table. With the same seats, it stands for any other change, such as a new primary. */
inline Change(l, newSeats) {
  Propose(l);
  table[l].number++;
  table[l].seats = newSeats;
  table[l].history = table[l].history * 8 + ballot[l]
}

/* A slow leader may complete its quorum after a rival has gone further. Then the rival must have built on its table. */
inline Commit(t) {
  if
  :: Rank(t) > Rank(committed) ->
     assert(Descends(t, committed));
     Set(committed, t.ballot, t.number, 0, t.history)
  :: else ->
     assert(Descends(committed, t))
  fi
}

proctype Leader(byte l) {
  byte choice;
  do
  :: d_step { MayBegin(l) -> TakeBallot(l); Normalize() }
#ifndef WITHOUT_RECOMMIT
  :: d_step { IsPrepared(l) -> Propose(l); Normalize() }
#endif
  :: atomic {
       MayChange(l) && IsWithinBounds(l) ->
#ifdef WITHOUT_ONE_SEAT
       select(choice : 1 .. Only(SILOS) - 1);
#else
       /* One silo gains or loses its seat. The choice beyond the last silo leaves the seats as they are. */
       select(choice : 0 .. SILOS);
       choice = (table[l].seats ^ Only(choice)) % Only(SILOS);
#endif
       d_step { Change(l, choice); choice = 0; Normalize() }
     }
  od
}

/* ---- A silo's steps. It answers whether or not it has a seat. ---- */

inline Promise(s, l) {
  promised[s] = ballot[l];
  answered[l] = answered[l] | Only(s);
  if
  :: IsLater(accepted[s], table[l]) -> Copy(table[l], accepted[s])
  :: else
  fi
}

inline Accept(s, l) {
  promised[s] = ballot[l];
  answered[l] = answered[l] | Only(s);
  Copy(accepted[s], table[l]);
  if
  :: IsCommitted(l) -> Commit(table[l])
  :: else
  fi
}

/* A crash and a restart, as one step. The silo reads all that it needs from its disk, unless PROMISE is taken out. */
inline Restart(s) {
#ifdef WITHOUT_PROMISE
  promised[s] = accepted[s].ballot
#else
  skip
#endif
}

proctype Silo(byte s) {
  do
  :: d_step { MayAnswer(s, 0, Preparing) -> Promise(s, 0); Normalize() }
  :: d_step { MayAnswer(s, 0, Proposing) -> Accept(s, 0); Normalize() }
#if LEADERS > 1
  :: d_step { MayAnswer(s, 1, Preparing) -> Promise(s, 1); Normalize() }
  :: d_step { MayAnswer(s, 1, Proposing) -> Accept(s, 1); Normalize() }
#endif
  :: d_step { promised[s] > accepted[s].ballot -> Restart(s) }
  od
}

/* Any number of the silos have just founded the cluster under the first ballot. The others have empty folders. */
init {
  byte founders, n;
  atomic {
    select(founders : 1 .. SILOS);
    TakeBallot(0);
    table[0].seats = Only(founders) - 1;
    Propose(0);
    for (n : 0 .. founders - 1) { Accept(n, 0) }
    for (n : 0 .. SILOS - 1) { run Silo(n) }
    for (n : 0 .. LEADERS - 1) { run Leader(n) }
    founders = 0
  }
}
