using System.Text.RegularExpressions;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>Reads one edge from each row or JSON object. Without a header its nodes are the first two cells.</summary>
internal static partial class EdgeList
{
    public static void Read(UserFile file, ContactsBuilder graph)
    {
        if (file.Options.NameAttribute is not null)
        {
            throw file.Error("--name-attribute is for GraphML, and this is not; choose columns with --from-column and --to-column");
        }

        if (OtherFormat().IsMatch(UserFile.Shorten(file.Opening)) || IsMatrixMarket(file))
        {
            throw file.Error("this looks like DOT, GML, Pajek or Matrix Market; convert it to an edge list or to GraphML");
        }

        var from = new Column("from", "source", "from", "src", "source_id", "from_id", "src_id", "source_node", "from_node", "FromNodeId")
        {
            Fallbacks = ["node", "node_id", "peer"],
        };
        var to = new Column("to", "target", "to", "dst", "dest", "target_id", "to_id", "dst_id", "target_node", "to_node", "ToNodeId")
        {
            Fallbacks = ["destination", "neighbor", "neighbour", "contact"],
        };
        var schema = new Schema([from.As(file.Options), to.As(file.Options)], IsEdge)
        {
            IsTitle = IsTitle,
            KeepsBrackets = true,
            IsConvincing = SharesNodes,
        };
        var table = JsonRecords.Fits(file) ? null : Table.Of(file, schema);
        if (table is { HasHeader: false })
        {
            CheckNamesAreWhole(file, table);
        }

        var (first, recurs, rows) = (default(Record), false, 0);
        foreach (var (line, fields) in table?.Records() ?? JsonRecords.Read(file, schema.Columns))
        {
            (first, recurs) = rows++ == 0 ? (new Record(line, fields), false) : (first, recurs || fields.Any(first.Fields.Contains));
            if (fields.Any(string.IsNullOrEmpty))
            {
                throw file.Error(line, "an edge needs two nodes; if the line has them, give --separator");
            }

            graph.AddEdge(line, fields[0], fields[1]);
        }

        if (rows > 2 && !recurs && !first.Fields.Any(name => IsNumber(name!)))
        {
            var names = string.Join(" and ", first.Fields.Select(UserFile.Quote));
            file.Note($"{names} appear only on line {first.Line}; if that is a header, name them with --from-column and --to-column");
        }
    }

    private static bool IsEdge(string[] cells) =>
        cells is [not "" and var first, not "", ..] && !EdgeWithData().IsMatch(first) && !EndsInAttributes().IsMatch(cells[^1]);

    /// <summary>In a network, some node is at the start of one edge and the end of another. Parts of names seldom are.</summary>
    private static bool SharesNodes(IReadOnlyList<Row> rows) =>
        rows.Select(row => row.Cells[0]).Intersect(rows.Where(row => row.Filled > 1).Select(row => row.Cells[1])).Any();

    /// <summary>Cells past the second are left out, which is right for a weight, and wrong for the rest of a name.</summary>
    private static void CheckNamesAreWhole(UserFile file, Table table)
    {
        if (table.FirstRows.FirstOrDefault(row => row.Filled > 2) is not { Cells: [var from, var to, var third, ..] } row)
        {
            return;
        }

        if (table.Separator == ' ' && EndsInAttributes().IsMatch(file.Opening))
        {
            throw file.Error(row.Line, "a name holds a space, so it is not clear where it ends; write the file with tabs, or as GraphML");
        }

        var isOdd = (third.Any(char.IsLetter) && !Measure().IsMatch(third)) || (to.Contains(' ') && !from.Contains(' '));
        if (isOdd && file.Options.Separator is null && !SharesNodes(table.FirstRows))
        {
            file.Note($"line {row.Line} was read as an edge from {UserFile.Quote(from)} to {UserFile.Quote(to)}, and the rest left out; "
                + "if that splits a name, put quotes around it or give --separator");
        }
    }

    /// <summary>A title is too short for an edge, or is words above numbers, or has more words than any row below it.</summary>
    private static bool IsTitle(IReadOnlyList<Row> rows, char separator)
    {
        var (first, below) = (rows[0], rows.Skip(Math.Min(rows.Count - 1, 3)).ToList());
        return first.Cells[0].Any(char.IsLetter) && (
            first.Filled == 1
            || (!IsNumber(first.Cells[1]) && below.TrueForAll(row => row.Cells.Take(2).All(IsNumber)))
            || (separator == ' ' && below.TrueForAll(row => row.Filled < first.Filled)));
    }

    private static bool IsNumber(string cell) => cell.Length > 0 && cell.All(char.IsAsciiDigit);

    /// <summary>Its line of sizes would pass for an edge.</summary>
    private static bool IsMatrixMarket(UserFile file) =>
        file.ReadLines().FirstOrDefault("").StartsWith("%%MatrixMarket", StringComparison.Ordinal);

    /// <summary>A whole edge, cut at a comma in its weight or attributes, is not a node.</summary>
    [GeneratedRegex(@"\A(\S+\s+\S+\s+\{|[0-9]+\s+[0-9]+\s+-?[0-9]+\z)", RegexOptions.NonBacktracking)]
    private static partial Regex EdgeWithData();

    /// <summary>NetworkX's own form, in which spaces separate two nodes and a dictionary.</summary>
    [GeneratedRegex(@"[^\s,;|] \{('.*)?\}\s*\z", RegexOptions.NonBacktracking)]
    private static partial Regex EndsInAttributes();

    /// <summary>A number, a time or a dictionary of attributes.</summary>
    [GeneratedRegex(@"\A([-+.,:/ \dTZeE]+\z|\{)", RegexOptions.NonBacktracking)]
    private static partial Regex Measure();

    [GeneratedRegex(@"\A((strict\s+)?(di)?graph\b.*[{\[]\s*\z|\*vertices\b)", RegexOptions.IgnoreCase)]
    private static partial Regex OtherFormat();
}
