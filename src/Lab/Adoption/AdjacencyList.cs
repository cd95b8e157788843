using System.Text.RegularExpressions;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>
/// A row for each node, with the node first and then its neighbours. It is told from edges with further columns by
/// this: no node starts two rows, and every cell names a node that starts one.
/// </summary>
internal static partial class AdjacencyList
{
    /// <returns>Whether the table is an adjacency list, and so has been read.</returns>
    public static bool TryRead(UserFile file, Table table, ContactsBuilder graph)
    {
        if (WithColons(file) is { } listed)
        {
            Add(listed, graph);
            return true;
        }

        var isDoubtful = false;
        for (var titles = table.HasHeader ? table.TitleRows : 0; titles <= table.TitleRows; titles++)
        {
            var rows = table.AllRows().Skip(titles)
                .Select(row => row with { Cells = [.. row.Cells.Where(cell => cell != "")] });
            var lists = file.Options.Layout == GraphLayout.Adjacency ? null : ByFirstCell(rows);
            if (file.Options.Layout == GraphLayout.Adjacency || (lists is not null && IsCertain(lists)))
            {
                CheckFirstIsNode(file, lists, hasTitle: titles < table.TitleRows);
                table.NoteTitles(titles);
                Add(rows, graph);
                return true;
            }

            isDoubtful |= lists is not null && IsPlausible(lists);
        }

        if (isDoubtful)
        {
            throw file.Error(
                "the cells after the second could be more neighbours, or data of an edge; say which with "
                + "--layout adjacency or --layout edges, and put quotes around a name with a space");
        }

        return false;
    }

    /// <returns>Null if a node starts two rows, as it soon does in an edge list.</returns>
    private static Dictionary<string, string[]>? ByFirstCell(IEnumerable<Row> rows)
    {
        var lists = new Dictionary<string, string[]>(StringComparer.Ordinal);
        return rows.Take(FileLimits.MaxRecords).All(row => lists.TryAdd(row.Cells[0], row.Cells[1..])) ? lists : null;
    }

    /// <summary>Numbers in rows of one length may be edges with weights, unless each link stands at both its ends.</summary>
    private static bool IsCertain(Dictionary<string, string[]> lists)
    {
        if (lists.Values.All(list => list.Length == 1) || !lists.Values.All(list => list.All(lists.ContainsKey)))
        {
            return false;
        }

        var links = lists.SelectMany(list => list.Value.Select(to => (From: list.Key, To: to))).ToHashSet();
        return links.Count > 0 && (
            lists.Values.DistinctBy(list => list.Length).Count() > 1
            || !lists.Keys.All(EdgeList.IsNumber)
            || links.All(link => link.From != link.To && links.Contains((link.To, link.From))));
    }

    private static void CheckFirstIsNode(UserFile file, Dictionary<string, string[]>? lists, bool hasTitle)
    {
        if (hasTitle && lists?.First() is (var first, []) && !lists.Values.Any(list => list.Contains(first)))
        {
            throw file.Error(
                $"{UserFile.Quote(first)} could be a title or a node without links; "
                + "put # before a title, or give --layout adjacency");
        }
    }

    /// <summary>Weights take few values, and one may equal a node of its own row. Neighbours do neither.</summary>
    private static bool IsPlausible(Dictionary<string, string[]> lists)
    {
        var nodes = lists.Keys.Concat(lists.Values.SelectMany(list => list.Take(1))).ToHashSet();
        var further = lists.Values.SelectMany(list => list.Skip(1)).ToList();
        return further.Count > 0
            && 2 * further.Count(nodes.Contains) > further.Count
            && 4 * further.Distinct().Count() >= lists.Count
            && lists.All(list => list.Value.Append(list.Key).Distinct().Count() == list.Value.Length + 1);
    }

    /// <summary>Lines such as <c>a: b, c</c>, or null if the file has any other.</summary>
    private static IEnumerable<Row>? WithColons(UserFile file)
    {
        var lines = file.ReadLines().Index()
            .Where(line => !string.IsNullOrWhiteSpace(line.Item) && !Lines.IsComment(line.Item));
        if (file.Opening == "" || !lines.All(line => Colon().IsMatch(line.Item)))
        {
            return null;
        }

        return lines.Select(line => new Row(line.Index + 1, Names(Colon().Replace(line.Item, "$1 "))));

        static string[] Names(string text) => text.Split([' ', '\t', ',', ';'], StringSplitOptions.RemoveEmptyEntries);
    }

    private static void Add(IEnumerable<Row> rows, ContactsBuilder graph)
    {
        foreach (var row in rows)
        {
            graph.AddNode(row.Line, row.Cells[0]);
            foreach (var neighbor in row.Cells.Skip(1))
            {
                graph.AddEdge(row.Line, row.Cells[0], neighbor);
            }
        }
    }

    [GeneratedRegex(@"\A\s*([^\s:,;]+) ?:(\s|\z)")]
    private static partial Regex Colon();
}
