namespace OrleansOverlay.Protocols.Dex;

// Carrying the messages of a step along the p-cycle (fact 1). No vertex of that cycle moves while they travel, so no path breaks.
internal sealed partial class DexNode
{
    /// <summary>Each node goes on from whichever of its vertices is nearest to vertex 0, so every hop comes nearer.</summary>
    private void Forward(JoinNotice notice, IContext context)
    {
        ref readonly var nearest = ref state.Table[NearestToZero(notice.P)];
        var x = nearest.Vertex.Index;
        context.Send(x == 0 ? Id.Coordinator : nearest.At(dex.Cycle(notice.P).Paths.EndToZero(x)), notice);
    }

    /// <returns>A place in the table.</returns>
    private int NearestToZero(int p)
    {
        var (paths, nearest, least) = (dex.Cycle(p).Paths, -1, int.MaxValue);
        for (var slot = 0; slot < state.Table.Length; slot++)
        {
            if (state.Table[slot].Vertex is var vertex && vertex.P == p && paths.DistanceToZero(vertex.Index) < least)
            {
                (nearest, least) = (slot, paths.DistanceToZero(vertex.Index));
            }
        }

        Invariant.Holds(nearest >= 0, "a notice follows a whole cycle, and so meets only owners of its vertices");
        return nearest;
    }

    /// <summary>Splits a bundle where its paths part.</summary>
    private void Forward(Bundle bundle, IContext context)
    {
        var (at, depth, parts) = bundle;
        var slot = state.Find(at);
        Invariant.Holds(slot >= 0, "a bundle comes to the owner of its next vertex");
        var entry = state.Table[slot];
        for (int first = 0, next; first < parts.Length; first = next)
        {
            next = first + 1;
            if (parts[first].EndAt(depth) is not { } end)
            {
                Handle(Id, parts[first].Payload, context);
                continue;
            }

            while (next < parts.Length && parts[next].EndAt(depth) == end)
            {
                next++;
            }

            var together = next - first == parts.Length ? parts : parts[first..next];
            Tell(entry.At(end), new Bundle(dex.Across(at, end), depth + 1, together), context);
        }
    }
}
