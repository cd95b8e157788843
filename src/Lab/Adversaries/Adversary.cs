namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// Chooses each step's joins and departures, seeing the whole state but not the protocol's coming random choices (DEX, section 2).
/// An adversary is three choices: whether to grow, how to join, and whom to remove.
/// </summary>
public abstract class Adversary(IAttackTarget target, int seed)
{
    private static readonly (string Name, string Tactics, Func<IAttackTarget, int, Adversary> Create)[] Known =
    [
        ("random", "joins a node half of the time, and otherwise has a random one leave or crash",
            (target, seed) => new RandomAdversary(target, seed, joinShare: 0.5)),
        ("grow", "joins nodes through random contacts",
            (target, seed) => new RandomAdversary(target, seed, joinShare: 1)),
        ("shrink", "has random nodes leave or crash, until none is left",
            (target, seed) => new RandomAdversary(target, seed, joinShare: 0)),
        ("hub", "joins every node through the same contact",
            (target, seed) => new HubAdversary(target, seed)),
        ("coordinator", "crashes the node that coordinates, or else the owner of the first key or the oldest node",
            (target, seed) => new CoordinatorAdversary(target, seed)),
        ("degree", "crashes the node with the most neighbours",
            (target, seed) => new DegreeAdversary(target, seed)),
        ("cut", "crashes the nodes with most links across a sparse cut, and joins others deep in its smaller side",
            (target, seed) => new CutAdversary(target, seed)),
        ("oscillate", "turns between growing and shrinking whenever a rebuild starts, and doubles and halves other kinds",
            (target, seed) => new OscillatingAdversary(target, seed)),
        ("mass", "joins or removes up to a third of the nodes at once",
            (target, seed) => new MassAdversary(target, seed)),
        ("rejoin", "has its own nodes leave and join again until they land in one small region",
            (target, seed) => new RejoinAdversary(target, seed)),
        ("sieve", "reads where each node has landed, removes those that tie two sides together, and lets newcomers try",
            (target, seed) => new SieveAdversary(target, seed)),
    ];

    private int lastJoiner;

    /// <summary>The built-in adversaries, as <see cref="Create"/> takes them.</summary>
    public static IReadOnlyList<string> Names { get; } = [.. Known.Select(known => known.Name)];

    /// <summary>The overlay under attack.</summary>
    protected IAttackTarget Target { get; } = target;

    /// <summary>Not the stream that a simulator draws from the same seed.</summary>
    protected Random Random { get; } = new(unchecked((seed * 1_000_003) + 0x5bd1e995));

    /// <summary>How many nodes the overlay had when this adversary was made.</summary>
    protected int StartingSize { get; } = target.Count;

    /// <summary>Whether the attack is over once no node is left.</summary>
    protected virtual bool EndsWhenEmpty => false;

    /// <summary>Makes a built-in adversary.</summary>
    /// <exception cref="OverlayException">The name is not one of <see cref="Names"/>.</exception>
    public static Adversary Create(string name, IAttackTarget target, int seed) => Known[IndexOf(name)].Create(target, seed);

    /// <summary>Refuses an unknown name, and gives a known one in its usual spelling.</summary>
    /// <exception cref="OverlayException">The name is not one of <see cref="Names"/>.</exception>
    public static string CheckName(string name) => Names[IndexOf(name)];

    /// <summary>What a built-in adversary does, as a sentence for a report.</summary>
    internal static string TacticsOf(string name) => $"The adversary {Known[IndexOf(name)].Tactics}.";

    /// <summary>Makes one move, and returns it. It is empty only when the adversary has nothing left to do.</summary>
    /// <param name="toward">A size that three moves in four must head for.</param>
    public async ValueTask<IReadOnlyList<Change>> Step(int? toward = null)
    {
        var grows = await WantsToGrow();
        var room = int.MaxValue;
        if (toward is { } size && size != Target.Count && (Target.Count == 0 || Random.Next(4) > 0))
        {
            (grows, room) = (size > Target.Count, Math.Abs(size - Target.Count));
        }

        if (Target.Count == 0 && !grows && EndsWhenEmpty)
        {
            return [];
        }

        var batch = Target.Count == 0 ? [Joiner()] : grows ? await Joins(room) : await Departures(room);
        await Target.Apply(batch);
        return batch;
    }

    /// <summary>Makes this many moves, or fewer if it runs out of them.</summary>
    /// <returns>How many moves it made.</returns>
    /// <exception cref="OperationCanceledException">It was cancelled, after a whole move.</exception>
    public async Task<int> Play(int steps, Action<double>? progress = null, CancellationToken cancellation = default)
    {
        var made = 0;
        while (made < steps && (await Step()).Count > 0)
        {
            progress?.Invoke((made + 1.0) / steps);
            made++;
            cancellation.ThrowIfCancellationRequested();
        }

        return made;
    }

    /// <summary>Plays, with most of its moves towards this size, until the overlay has it.</summary>
    public async Task PlayUntil(int nodes)
    {
        while (Target.Count != nodes)
        {
            await Step(nodes);
        }
    }

    /// <summary>Whether the next move is to be <see cref="Joins"/>, and not <see cref="Departures"/>.</summary>
    protected abstract ValueTask<bool> WantsToGrow();

    /// <summary>From one join to <paramref name="most"/>, into an overlay that is not empty.</summary>
    protected virtual ValueTask<Change[]> Joins(int most) => new([Joiner()]);

    /// <summary>From one departure to <paramref name="most"/>, out of an overlay that is not empty.</summary>
    protected virtual ValueTask<Change[]> Departures(int most) => new([LeaveOrCrash(AnyNode())]);

    /// <summary>A uniform random member of an overlay that is not empty.</summary>
    protected string AnyNode() => Target[Random.Next(Target.Count)];

    /// <summary>Removes a node in one way or the other, by the toss of a coin.</summary>
    protected Change LeaveOrCrash(string node) => Random.Next(2) == 0 ? Change.Leave(node) : Change.Crash(node);

    /// <summary>A new node's join, through a random contact unless one is given.</summary>
    protected Change Joiner(string? via = null)
    {
        string name;
        do
        {
            name = $"a{++lastJoiner}";
        }
        while (Target.Contains(name));

        return Change.Join(name, via ?? (Target.Count == 0 ? null : AnyNode()));
    }

    private static int IndexOf(string name) =>
        Array.FindIndex(Known, known => known.Name.Equals(name, StringComparison.OrdinalIgnoreCase)) is >= 0 and var index
            ? index
            : throw OverlayException.BadInput($"'{name}' is not an adversary; did you mean '{Spelling.Nearest(name, Names)}'?");
}
