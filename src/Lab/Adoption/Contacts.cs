using OrleansOverlay.Lab.Files;
using OrleansOverlay.Lab.Measures;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>A user's network as it stands: its nodes, and who knows whom. Directions, repeats and loops do not matter.</summary>
internal sealed class Contacts(IReadOnlyList<string> names, Graph graph)
{
    /// <summary>Small enough that a cluster reports progress often, and stops soon when asked.</summary>
    private const int MaxBatch = 256;

    /// <summary>In the order of the graph's nodes.</summary>
    public IReadOnlyList<string> Names => names;

    /// <summary>Who knows whom, with the nodes numbered as in <see cref="Names"/>.</summary>
    public Graph Graph => graph;

    /// <summary>Reads an edge list, as a table or as JSON, or GraphML.</summary>
    /// <exception cref="OverlayException">The file is damaged, is past a limit, or could mean two things.</exception>
    public static Contacts Read(UserFile file)
    {
        var builder = new ContactsBuilder(file);
        (GraphMl.Fits(file) ? (Action<UserFile, ContactsBuilder>)GraphMl.Read : EdgeList.Read)(file, builder);
        return builder.Build();
    }

    /// <summary>
    /// Joins every node through a contact that it really had and that joined in an earlier batch. The first node
    /// of each further component has no such contact, and joins through a random member.
    /// </summary>
    public IEnumerable<Change[]> Joins()
    {
        var (joined, members, batch) = (new bool[Graph.Count], 0, new List<(int Node, int Contact)>());
        foreach (var component in Graph.Components())
        {
            foreach (var node in component)
            {
                // In breadth-first order, a node without a contact among the members has one in the open batch.
                if (batch.Count >= Math.Clamp(members / 16, 1, MaxBatch) || (node != component[0] && ContactOf(node) < 0))
                {
                    yield return Close();
                }

                batch.Add((node, ContactOf(node)));
            }
        }

        yield return Close();

        int ContactOf(int node) => Graph[node].ToArray().FirstOrDefault(contact => joined[contact], -1);

        Change[] Close()
        {
            var joins = batch.Select(join => Change.Join(Names[join.Node], join.Contact < 0 ? null : Names[join.Contact])).ToArray();
            batch.ForEach(join => joined[join.Node] = true);
            members += batch.Count;
            batch.Clear();
            return joins;
        }
    }
}
