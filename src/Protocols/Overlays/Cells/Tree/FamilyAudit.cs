namespace OrleansOverlay.Protocols.Cells;

/// <summary>
/// Tries a family's small graphs in full, so that a mistake in it is named at once and not met later as a broken overlay.
/// </summary>
internal static class FamilyAudit
{
    private const int MaxVertices = 100;

    public static IEnumerable<string> Faults(ICommutativeFamily family)
    {
        for (Label[] level = [Label.Root]; level.Length <= MaxVertices; level = [.. level.SelectMany(family.Children)])
        {
            foreach (var vertex in level)
            {
                if (family.ChildBits(vertex) is < 1 or > 3)
                {
                    yield return $"'{vertex}' must add 1, 2 or 3 bits for its children";
                    yield break;
                }

                if (family.Neighbors(vertex).Except(level).Any())
                {
                    yield return $"a neighbour of '{vertex}' is not on its level";
                }
                else if (!family.Children(vertex).SelectMany(family.Around).ToHashSet()
                    .SetEquals(family.Around(vertex).SelectMany(family.Children)))
                {
                    yield return $"the neighbours of the children of '{vertex}' are not the children of its neighbours";
                }

                foreach (var goal in level.Where(goal => !family.Routes(vertex, goal)))
                {
                    yield return $"the route from '{vertex}' to '{goal}' leaves the edges or never ends";
                }
            }
        }
    }

    private static Label[] Children(this ICommutativeFamily family, Label vertex) => vertex.Extensions(family.ChildBits(vertex));

    private static IEnumerable<Label> Around(this ICommutativeFamily family, Label vertex) => family.Neighbors(vertex).Append(vertex);

    private static bool Routes(this ICommutativeFamily family, Label at, Label goal)
    {
        for (var steps = 0; steps < TreeProtocol.MaxRoute && at != goal; steps++)
        {
            var next = family.Next(at, goal.Bits);
            if (!family.Neighbors(at).Contains(next) && !family.Neighbors(next).Contains(at))
            {
                return false;
            }

            at = next;
        }

        return at == goal;
    }
}
