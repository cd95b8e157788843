namespace OrleansOverlay.Protocols.Supervised;

/// <summary>All that the supervisor keeps between steps: n, and at most six contacts (invariants 8.4, 8.9 and 8.16).</summary>
[GenerateSerializer, Immutable]
internal sealed record SupervisorState(int Nodes, Link[] Contacts) : ActorState;

/// <summary>
/// Hands out the labels (8.1): a joiner gets ℓ(n), and the holder of ℓ(n − 1) fills the place of a node that departs.
/// Every node that a change touches is a step or two from a contact, so the supervisor finds them all and then tells each its links.
/// </summary>
internal sealed class Supervisor(NodeId id, Shape shape, SupervisorState state) : Actor(id)
{
    // One step's work. A step that is cut short ends in a census, which makes a new supervisor.
    private readonly Dictionary<int, NodeId> known = [];
    private int? vacated;
    private int awaited;

    public override SupervisorState State => state;

    public override void Receive(NodeId from, Message message, IContext context)
    {
        switch (message)
        {
            case Enrol:
                known[state.Nodes] = from;
                Survey(context);
                break;
            case Vacated report:
                vacated = report.Index;
                Learn(report.Neighbors);
                if (shape.Neighbors(report.Index, state.Nodes).All(known.ContainsKey))
                {
                    Survey(context);
                }

                break;
            case Located located:
                Learn(located.Link);
                if (--awaited == 0)
                {
                    Rewire(context);
                }

                break;
            case TreeBroadcast broadcast when state.Nodes > 0:
                context.Send(state.Contacts.First(contact => contact.Index == TreeShape.Root).Node, broadcast);
                break;
        }
    }

    private int NodesAfter => vacated is null ? state.Nodes + 1 : state.Nodes - 1;

    private void Learn(params Link[] links) => Array.ForEach(links, link => known[link.Index] = link.Node);

    /// <summary>The labels, after this step, whose holders get new links.</summary>
    private IEnumerable<int> Touched()
    {
        var most = Math.Max(state.Nodes, NodesAfter);
        int[] changed = [most - 1, vacated ?? most - 1];
        return changed.SelectMany(index => shape.Neighbors(index, most).Append(index)).Where(index => index < NodesAfter).Distinct();
    }

    private void Survey(IContext context)
    {
        Learn(state.Contacts);
        foreach (var path in PathsTo([.. Touched().Union(shape.Contacts(NodesAfter)).Where(index => !known.ContainsKey(index))]))
        {
            awaited++;
            context.Send(known[path[0]], new Locate(path[1..]));
        }

        if (awaited == 0)
        {
            Rewire(context);
        }
    }

    /// <summary>Shortest paths from the live labels whose holders are known. They follow from n alone, so no message is needed.</summary>
    private IEnumerable<int[]> PathsTo(HashSet<int> wanted)
    {
        var paths =
            new Queue<int[]>(known.Keys.Where(index => index != vacated && index < state.Nodes).Order().Select(index => new[] { index }));
        var seen = known.Keys.Append(vacated ?? -1).ToHashSet();
        wanted.ExceptWith(seen);
        while (wanted.Count > 0)
        {
            var path = paths.Dequeue();
            foreach (var next in shape.Neighbors(path[^1], state.Nodes).Where(seen.Add))
            {
                paths.Enqueue([.. path, next]);
                if (wanted.Remove(next))
                {
                    yield return [.. path, next];
                }
            }
        }
    }

    private void Rewire(IContext context)
    {
        var nodes = NodesAfter;
        if (vacated < nodes)
        {
            known[vacated.Value] = known[nodes];
        }

        Link[] links = [.. Touched().Select(index => new Link(index, known[index]))];
        foreach (var link in links)
        {
            context.Send(link.Node, new Setup(link.Index, nodes, links));
        }

        state = new SupervisorState(nodes, Array.ConvertAll(shape.Contacts(nodes), index => new Link(index, known[index])));
        known.Clear();
        vacated = null;
    }
}
