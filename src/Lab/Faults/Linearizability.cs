using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Faults;

/// <summary>
/// Checks that each key's operations could have run one at a time, each at some instant between its call and its return.
/// It searches the orders depth first and remembers dead ends. Three facts keep that search nearly straight: an operation
/// that fits and changes nothing may go at once, puts go in the order of their versions, and a write in doubt matters only
/// just before an answer that nothing else explains.
/// </summary>
public static class Linearizability
{
    /// <summary>Checks a history, key by key.</summary>
    /// <returns>One line for each key whose history is impossible.</returns>
    public static IReadOnlyList<string> Check(IEnumerable<Observation> history) =>
    [
        .. history.GroupBy(seen => seen.Key)
            .Select(key => new Search([.. key]).Run() is { } fault ? $"key '{key.Key}': {fault}" : null).OfType<string>(),
    ];

    /// <param name="Doubts">The writes in doubt that take effect just before the operation.</param>
    private sealed record Move(int Operation, int[] Doubts, Register After);

    private sealed class Search
    {
        /// <summary>Far more than a history needs, so that a search that explodes says so and ends.</summary>
        private const int MaxDeadEnds = 2_000_000;

        private readonly Observation[] answered;
        private readonly Observation[] doubts;
        private readonly long[] versions;
        private readonly bool[] spent;

        // The operations that have no place yet, as a ring through one extra index.
        private readonly int[] next;
        private readonly int[] previous;

        // Which operations have a place, as the exclusive or of a random tag for each.
        private readonly long[] tags;
        private long placed;
        private int puts;

        public Search(Observation[] history)
        {
            answered = [.. history.Where(seen => seen.Verdict != Verdict.InDoubt).OrderBy(seen => seen.Invoked)];
            versions = [.. answered.Where(IsPut).Select(put => put.Version).Order()];

            // Puts whose values nobody read are all alike, so only the earliest that is left need be tried.
            var read = answered.Where(seen => seen.Kind == OperationKind.Get).Select(seen => seen.Value).ToHashSet();
            doubts = [.. history.Where(seen => seen is { Verdict: Verdict.InDoubt, Kind: not OperationKind.Get })
                .OrderBy(seen => seen.Invoked)
                .Select(seen => seen.Value is null || read.Contains(seen.Value) ? seen : seen with { Value = "\0unread" })];
            spent = new bool[doubts.Length];

            var (ring, random) = (answered.Length + 1, new Random(0));
            next = [.. Enumerable.Range(0, ring).Select(index => (index + 1) % ring)];
            previous = [.. Enumerable.Range(0, ring).Select(index => (index + ring - 1) % ring)];
            tags = [.. history.Select(_ => random.NextInt64())];
        }

        public string? Run()
        {
            var path = new Stack<(Move Move, Queue<Move> Untried)>();
            var deadEnds = new HashSet<(long, Register)>();
            var furthest = (Depth: -1, Stuck: default(Observation), State: default(Register));
            for (var untried = Moves(default); path.Count < answered.Length;)
            {
                if (untried.TryDequeue(out var move))
                {
                    Toggle(move, place: true);
                    path.Push((move, untried));
                    untried = deadEnds.Contains((placed, move.After)) ? [] : Moves(move.After);
                    continue;
                }

                if (path.Count > furthest.Depth)
                {
                    var stuck = answered[Ready().MinBy(index => answered[index].Returned)];
                    furthest = (path.Count, stuck, path.TryPeek(out var top) ? top.Move.After : default);
                }

                if (!path.TryPop(out var last) || deadEnds.Count > MaxDeadEnds)
                {
                    return $"{(last.Move is null ? "no order explains" : "too many orders to try for")} {furthest.Stuck};"
                        + $" after {furthest.Depth} operations the key is {furthest.State}";
                }

                deadEnds.Add((placed, last.Move.After));
                Toggle(last.Move, place: false);
                untried = last.Untried;
            }

            return null;
        }

        private static bool IsPut(Observation seen) => seen is { Kind: OperationKind.Put, Verdict: Verdict.Done };

        /// <summary>The operations that no other without a place must precede.</summary>
        private List<int> Ready()
        {
            var (ready, horizon) = (new List<int>(), long.MaxValue);
            for (var index = next[^1]; index < answered.Length && answered[index].Invoked <= horizon; index = next[index])
            {
                ready.Add(index);
                horizon = Math.Min(horizon, answered[index].Returned);
            }

            return ready;
        }

        private Queue<Move> Moves(Register state)
        {
            var (ready, moves, unexplained) = (Ready(), new Queue<Move>(), new List<int>());
            foreach (var index in ready.Where(index => !IsPut(answered[index]) || answered[index].Version == versions[puts]))
            {
                if (state.After(answered[index]) is not { } after)
                {
                    unexplained.Add(index);
                }
                else if (after == state)
                {
                    return new([new Move(index, [], after)]);
                }
                else
                {
                    moves.Enqueue(new Move(index, [], after));
                }
            }

            if (unexplained.Count > 0)
            {
                AddDoubts(state, [], ready.Min(index => answered[index].Returned), unexplained, moves);
            }

            return moves;
        }

        /// <summary>Tries each write in doubt, and after it those that it alone makes possible.</summary>
        private void AddDoubts(Register state, int[] chain, long horizon, List<int> unexplained, Queue<Move> moves, Register? before = null)
        {
            var tried = new HashSet<(string?, long?)>();
            for (var index = 0; index < doubts.Length && doubts[index].Invoked <= horizon; index++)
            {
                var doubt = doubts[index];
                if (spent[index] || chain.Contains(index) || !tried.Add((doubt.Value, doubt.IfVersion))
                    || before?.After(doubt) is not null || state.After(doubt) is not { } then)
                {
                    continue;
                }

                foreach (var operation in unexplained)
                {
                    if (then.After(answered[operation]) is { } after)
                    {
                        moves.Enqueue(new Move(operation, [.. chain, index], after));
                    }
                }

                // A key that is absent again is as it was before the chain, or as one delete would have left it.
                if (then.Value is not null || !chain.Any(earlier => doubts[earlier].Value is null))
                {
                    AddDoubts(then, [.. chain, index], horizon, unexplained, moves, state);
                }
            }
        }

        private void Toggle(Move move, bool place)
        {
            var index = move.Operation;
            (next[previous[index]], previous[next[index]]) = place ? (next[index], previous[index]) : (index, index);
            puts += !IsPut(answered[index]) ? 0 : place ? 1 : -1;
            placed ^= tags[index];
            foreach (var doubt in move.Doubts)
            {
                spent[doubt] = place;
                placed ^= tags[answered.Length + doubt];
            }
        }
    }
}
