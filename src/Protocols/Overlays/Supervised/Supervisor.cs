using OrleansOverlay.Protocols.Routing;

namespace OrleansOverlay.Protocols.Supervised;

/// <summary>All that the supervisor keeps between steps: n, and at most six contacts (invariants 8.4, 8.9 and 8.16).</summary>
[GenerateSerializer, Immutable, Alias("overlay.supervised.SupervisorState")]
internal sealed record SupervisorState(int Nodes, Link[] Contacts) : ActorState;

/// <summary>
/// Hands out the labels (8.1): a joiner gets ℓ(n), and the holders of the last labels fill the places of the nodes that depart.
/// Invariant: n nodes hold the first n labels. Who is linked to whom follows from n alone, so the supervisor can plan a path from a
/// node that it knows to any other. It first finds every node that a change touches, and only then tells each its links.
/// After a batch of crashes each surviving part of the graph has a node that reported, so none is out of reach.
/// </summary>
internal sealed class Supervisor(NodeId id, Shape shape, SupervisorState state) : Actor(id)
{
    // One step's work; all of it is empty between steps.
    private readonly Dictionary<int, NodeId> holders = [];
    private readonly SortedSet<int> vacated = [];
    private (int Before, int After) nodes;
    private int[] touched = [];
    private int awaited;

    public override SupervisorState State => state;

    public override void Receive(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Enrol joiner:
                holders[state.Nodes + holders.Count] = from;
                if (holders.Count > joiner.Companions)
                {
                    Survey(state.Nodes, state.Nodes + holders.Count, context);
                }

                break;
            case Vacated leaver:
                Vacate(leaver, context);
                break;
            case Crashed crashed:
                context.WhenQuiet(0, new ReportsOver(crashed.Count, crashed.Survivors));
                break;
            case LinksLost report:
                Learn(report.Witness);
                vacated.UnionWith(report.Indexes);
                break;
            case ReportsOver over:
                Recover(over.Crashed, over.Survivors, context);
                break;
            case Located located:
                Invariant.Holds(awaited > 0, "the supervisor hears only of holders that it asked for");
                Learn(located.Link);
                if (--awaited == 0)
                {
                    Rewire(context);
                }

                break;
            case TreeBroadcast broadcast:
                StartAtRoot(broadcast, context);
                break;
            case Restored:
                break;
            default:
                throw Invariant.Unknown(this, message);
        }
    }

    private void Learn(params IEnumerable<Link> links)
    {
        foreach (var link in links)
        {
            holders[link.Index] = link.Node;
        }
    }

    /// <summary>Nodes that leave together may be each other's neighbours, and no path may start at one of them.</summary>
    private void Vacate(Vacated leaver, IContext context)
    {
        vacated.Add(leaver.Index);
        holders.Remove(leaver.Index);
        Learn(leaver.Neighbors.Where(neighbor => !vacated.Contains(neighbor.Index)));
        if (vacated.Count > leaver.Companions)
        {
            Survey(state.Nodes, state.Nodes - vacated.Count, context);
        }
    }

    private void StartAtRoot(TreeBroadcast broadcast, IContext context)
    {
        foreach (var root in state.Contacts.Where(contact => contact.Index == TreeShape.Root))
        {
            context.Send(root.Node, broadcast);
        }
    }

    /// <summary>It needs nothing of its own state, so a supervisor that has just taken the place of a dead one can do it too.</summary>
    private void Recover(int crashed, int survivors, IContext context)
    {
        if (crashed == 0)
        {
            if (state.Nodes != survivors)
            {
                context.Report(new CensusNeeded("the supervisor was lost, and no node had a reason to report to the new one"));
            }

            return;
        }

        // Every live neighbour of a victim has reported, so one that has not is a victim too.
        var before = crashed + survivors;
        var frontier = new Stack<int>(vacated);
        while (frontier.TryPop(out var index))
        {
            foreach (var silent in shape.Neighbors(index, before).Where(other => !holders.ContainsKey(other) && vacated.Add(other)))
            {
                frontier.Push(silent);
            }
        }

        Invariant.Holds(vacated.Count == crashed, "the reports account for every crashed node");
        Survey(before, survivors, context);
    }

    /// <summary>Finds the holders of the labels whose links change, and of the next contacts.</summary>
    private void Survey(int before, int after, IContext context)
    {
        nodes = (before, after);
        Learn(state.Contacts.Where(contact => !vacated.Contains(contact.Index)));
        var (least, most) = (Math.Min(before, after), Math.Max(before, after));
        var changed = Enumerable.Range(least, most - least).Concat(vacated);
        touched = [.. changed.SelectMany(index => shape.Touched(index, least, most)).Distinct()];
        foreach (var path in PathsTo(touched.Union(shape.Contacts(after))))
        {
            awaited++;
            context.Send(holders[path[0]], new Locate(path[1..]));
        }

        if (awaited == 0)
        {
            Rewire(context);
        }
    }

    /// <summary>Shortest paths over live labels, from those whose holders are known to the wanted ones whose holders are not.</summary>
    private List<int[]> PathsTo(IEnumerable<int> wanted)
    {
        var live = new LiveLabels(shape, nodes.Before, vacated);
        var search = new PathSearch().From(holders.Keys.Where(index => index < nodes.Before).Order());
        var unknown = wanted.Where(index => !holders.ContainsKey(index) && !vacated.Contains(index));
        return [.. unknown.Select(index => search.To(index, live))];
    }

    private void Rewire(IContext context)
    {
        int[] holes = [.. vacated.Where(index => index < nodes.After)];
        int[] movers = [.. Enumerable.Range(nodes.After, vacated.Count).Where(index => !vacated.Contains(index))];
        foreach (var (hole, mover) in shape.Fill(holes, movers, nodes.Before, nodes.After))
        {
            holders[hole] = holders[mover];
        }

        foreach (var index in touched.Where(index => index < nodes.After))
        {
            var known = Links(shape.Neighbors(index, nodes.After).Where(holders.ContainsKey));
            context.Send(holders[index], new Setup(index, nodes.After, known));
        }

        state = new SupervisorState(nodes.After, Links(shape.Contacts(nodes.After)));
        holders.Clear();
        vacated.Clear();
        touched = [];
    }

    private Link[] Links(IEnumerable<int> indexes) => [.. indexes.Select(index => new Link(index, holders[index]))];

    private sealed class LiveLabels(Shape shape, int nodes, SortedSet<int> vacated) : IImplicitGraph
    {
        public void AddNeighbors(int vertex, List<int> neighbors)
        {
            foreach (var index in shape.Neighbors(vertex, nodes))
            {
                if (!vacated.Contains(index))
                {
                    neighbors.Add(index);
                }
            }
        }
    }
}
