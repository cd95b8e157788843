using System.Globalization;

namespace OrleansOverlay.Lab.Adversaries;

/// <summary>
/// The join-leave attack that the cuckoo rule is made to stop. The adversary controls a share ε of the nodes, and has
/// one that lies outside a small region of the key space leave and join again, until they are that region's majority.
/// </summary>
internal sealed class RejoinAdversary : Adversary
{
    private readonly List<string> controlled = [];
    private readonly double share;
    private readonly ulong regionEnd;
    private string? away;

    /// <summary>Prepares the attack on a kind with a key space.</summary>
    /// <param name="share">ε, the share of the nodes that it takes over.</param>
    /// <param name="regionNodes">How many nodes the region holds on average; 4 log₂ n if null. It starts at point 0.</param>
    public RejoinAdversary(IAttackTarget target, int seed, double share = 0.1, double? regionNodes = null)
        : base(target, seed)
    {
        this.share = share;
        var nodes = Math.Max(2, target.Count);
        regionEnd = (ulong)Math.ScaleB(Math.Min(0.5, (regionNodes ?? 4 * Math.Log2(nodes)) / nodes), 64);
        var names = Enumerable.Range(0, target.Count).Select(index => target[index]).ToArray();
        Random.Shuffle(names);
        controlled.AddRange(names.Take((int)Math.Ceiling(share * names.Length)));
    }

    /// <summary>How many nodes lie in the region now, and how many of those are the adversary's.</summary>
    public async ValueTask<(int Controlled, int Nodes)> Region()
    {
        var inside = (await Target.View()).Nodes.Where(node => IsInRegion(node.State)).Select(node => node.Name).ToHashSet();
        return (controlled.Count(inside.Contains), inside.Count);
    }

    protected override ValueTask<bool> WantsToGrow() => new(away is not null || Target.Count < 2);

    protected override ValueTask<Change[]> Joins(int most)
    {
        var join = away is null || Target.Contains(away) ? Joiner() : Change.Join(away, AnyNode());
        if (join.Node == away || controlled.Count < share * Target.Count)
        {
            controlled.Add(join.Node);
        }

        away = null;
        return new([join]);
    }

    protected override async ValueTask<Change[]> Departures(int most)
    {
        var first = Random.Next(controlled.Count);
        for (var tried = 0; tried < controlled.Count; tried++)
        {
            var index = (first + tried) % controlled.Count;
            if (Target.Contains(controlled[index]) && !IsInRegion(await Target.StateOf(controlled[index])))
            {
                (away, controlled[index]) = (controlled[index], controlled[^1]);
                controlled.RemoveAt(controlled.Count - 1);
                return [Change.Leave(away)];
            }
        }

        // All of its nodes are in place, or the kind has no points. One must still move.
        var node = controlled.Find(Target.Contains) ?? AnyNode();
        controlled.Remove(node);
        return [Change.Leave(away = node)];
    }

    /// <summary>A node lies where its segment starts. One without a segment lies where its last range does.</summary>
    private bool IsInRegion(NodeState state) => state.DescribePosition()?["start"] is { } start
        ? ulong.Parse(start.GetValue<string>(), NumberStyles.HexNumber, CultureInfo.InvariantCulture) < regionEnd
        : state.Ranges().Select(range => range.Start.Point).DefaultIfEmpty(ulong.MaxValue).Last() < regionEnd;
}
