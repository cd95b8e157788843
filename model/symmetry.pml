/*
 * Makes the search of table.pml smaller, and is no part of the protocol. Normalize replaces a state by one that has the
 * same futures, so that the verifier visits few of the states that differ only in the silos' names.
 */

hidden byte i, j, k, spare;
hidden Table held;

#define LastLeader (LEADERS - 1)
#define LowestBallot (ballot[0] < ballot[LastLeader] -> ballot[0] : ballot[LastLeader])

/* Any order would be sound, as sorting only renames. The more silos it tells apart, the fewer states are left. */
#define RoleFor(l, s) (Has(answered[l], s) * 4 + Has(table[l].seats, s) * 2 + Has(seatsBefore[l], s))
#define Order(s) \
  ((((Rank(accepted[s]) * 8 + promised[s]) * 8 + RoleFor(0, s)) * 8 + RoleFor(LastLeader, s)) * 2 \
    + Has(accepted[s].seats, s))

inline SwapIn(set, s) {
  set = set ^ (Has(set, s) ^ Has(set, s + 1)) * (3 << s)
}

/* Silos s and s + 1 trade names. */
inline Swap(s) {
  spare = promised[s];
  promised[s] = promised[s + 1];
  promised[s + 1] = spare;
  Copy(held, accepted[s]);
  Copy(accepted[s], accepted[s + 1]);
  Copy(accepted[s + 1], held);
  for (k : 0 .. SILOS - 1) {
    SwapIn(accepted[k].seats, s)
  }
  for (k : 0 .. LastLeader) {
    SwapIn(table[k].seats, s);
    SwapIn(seatsBefore[k], s);
    SwapIn(answered[k], s)
  }
}

inline Normalize() {
  /* A promise that bars no running leader will bar no later one either, so all such promises are alike. */
  for (i : 0 .. SILOS - 1) {
    promised[i] = (promised[i] > LowestBallot -> promised[i] : 0)
  }

  j = 0;
  do
  :: j == SILOS - 1 -> break
  :: j < SILOS - 1 && Order(j) < Order(j + 1) -> Swap(j); j = (j > 0 -> j - 1 : 0)
  :: else -> j++
  od;
  skip /* A break may not leave a d_step. */
}
