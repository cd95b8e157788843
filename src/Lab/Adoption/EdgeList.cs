using System.Globalization;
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

        // Matrix Market's line of sizes would pass for an edge.
        var firstLine = file.ReadLines().FirstOrDefault("");
        var isMatrixMarket = firstLine.StartsWith("%%MatrixMarket", StringComparison.Ordinal);
        if (OtherFormat().IsMatch(UserFile.Shorten(file.Opening)) || isMatrixMarket)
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
        var konect = Konect().Match(firstLine);
        if (ReadsAsAnotherLayout(file, table, graph, areEdges: konect.Success))
        {
            return;
        }

        if (table is { HasHeader: false } && file.Options.Columns.Count == 0)
        {
            CheckNamesAreWhole(file, table);
            CheckNoNodeIsLeftOut(file, table);
        }

        // Each side is numbered from 1, so the left 1 is not the right 1.
        var (left, right) = konect.Groups["sides"].Success ? ("L", "R") : ("", "");
        var (first, recurs, rows) = (default(Record), false, 0);
        foreach (var (line, fields) in table?.Records() ?? JsonRecords.Read(file, schema.Columns))
        {
            (first, recurs) = rows++ == 0 ? (new Record(line, fields), false) : (first, recurs || fields.Any(first.Fields.Contains));
            if (fields.Any(string.IsNullOrEmpty))
            {
                throw file.Error(line, "an edge needs two nodes; if the line has them, give --separator");
            }

            graph.AddEdge(line, left + fields[0], right + fields[1]);
        }

        if (rows > 2 && !recurs && !first.Fields.Any(name => IsNumber(name!)))
        {
            var names = string.Join(" and ", first.Fields.Select(UserFile.Quote));
            file.Note($"{names} appear only on line {first.Line}; if that is a header, name them with --from-column and --to-column");
        }
    }

    public static bool IsNumber(string cell) => cell.Length > 0 && cell.All(char.IsAsciiDigit);

    private static bool IsDecimal(string cell) =>
        cell is [>= '0' and <= '9', ..] && double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out _);

    /// <param name="areEdges">Whether the file says that its rows are edges.</param>
    private static bool ReadsAsAnotherLayout(UserFile file, Table? table, ContactsBuilder graph, bool areEdges)
    {
        var couldBe = table is not null && file.Options.Columns.Count == 0;
        return file.Options.Layout switch
        {
            GraphLayout.Edges => false,
            not null when !couldBe => throw file.Error("a matrix or an adjacency list is a table, and takes no columns"),
            GraphLayout.Matrix => Matrix.TryRead(file, table!, graph),
            GraphLayout.Adjacency => AdjacencyList.TryRead(file, table!, graph),
            _ when !couldBe || areEdges || table!.HasHeader || EndsInAttributes().IsMatch(file.Opening) => false,
            _ => Matrix.TryRead(file, table, graph) || AdjacencyList.TryRead(file, table, graph),
        };
    }

    /// <summary>Cells past the second are left out, which is wrong for <c>a -> b</c>, for <c>a likes b</c> and for lists.</summary>
    private static void CheckNoNodeIsLeftOut(UserFile file, Table table)
    {
        var rows = table.FirstRows.Where(row => row.Filled > 2).ToList();
        if (file.Options.Layout is not null || rows is [])
        {
            return;
        }

        var names = table.FirstRows.SelectMany(row => row.Cells.Take(2)).Where(cell => cell.Any(char.IsLetter)).ToHashSet();
        var hasArrows = rows.TrueForAll(row => !row.Cells[1].Any(char.IsLetterOrDigit));
        var leftOut = rows.Count(row => row.Cells.Skip(2).Any(names.Contains));
        if (hasArrows || 2 * leftOut > rows.Count || (leftOut > 0 && !SharesNodes(rows)))
        {
            throw file.Error(
                rows[0].Line,
                "cells after the second look like nodes; give --to-column 3 if the edges end there, put quotes around "
                + "a name with a space, or give --layout adjacency or --layout edges");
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
            || (!IsDecimal(first.Cells[1]) && below.TrueForAll(row => row.Cells.Take(2).All(IsDecimal)))
            || (separator == ' ' && below.TrueForAll(row => row.Filled < first.Filled)));
    }

    /// <summary>KONECT's first line, which says whether the graph has two sides.</summary>
    [GeneratedRegex(@"\A%\s*(sym|asym|(?<sides>bip))\b")]
    private static partial Regex Konect();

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
