using System.Globalization;
using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Adoption;

/// <summary>An adjacency matrix: a square of numbers, with or without the nodes' names above it and to its left.</summary>
/// <param name="Weights">A row for each name. Whatever is not 0 is a link.</param>
/// <param name="HasBothLabels">Whether the same names stand above and to the left, which no edge list has.</param>
internal sealed record Matrix(List<Row> Rows, string[] Names, double[][] Weights, bool HasBothLabels)
{
    /// <summary>Up to this size, a square of numbers is more likely a few edges with their weights and times.</summary>
    private const int WidestEdge = 4;

    private bool HasZeroDiagonal => Weights.Index().All(row => row.Item[row.Index] == 0);

    private bool IsSymmetric =>
        Weights.Index().All(row => row.Item.Index().All(cell => cell.Item == Weights[cell.Index][row.Index]));

    private bool IsBinary => Weights.All(row => row.All(weight => weight is 0 or 1));

    /// <returns>Whether the table is a matrix, and so has been read.</returns>
    public static bool TryRead(UserFile file, Table table, ContactsBuilder graph)
    {
        var isMeant = file.Options.Layout == GraphLayout.Matrix;
        var width = table.FirstRows.Select(row => row.Cells.Length).DefaultIfEmpty().Min();
        if ((long)width * width > FileLimits.MaxRecords)
        {
            throw file.Error($"a matrix is limited to {FileLimits.MaxRecords:#,0} cells", Refusal.TooLarge);
        }

        // With two rows more than a square has, a longer table is seen to be none.
        var rows = table.AllRows().Take(table.TitleRows + width + 2).ToList();
        for (var titles = 0; titles <= table.TitleRows; titles++)
        {
            if (Of(rows[titles..]) is not { } matrix || (matrix.Names.Length < 3 && !matrix.HasBothLabels && !isMeant))
            {
                continue;
            }

            if (isMeant || matrix.HasBothLabels || matrix.IsBinary || (matrix.HasZeroDiagonal && matrix.IsSymmetric))
            {
                table.NoteTitles(titles);
                matrix.AddTo(graph);
                return true;
            }

            if (matrix.HasZeroDiagonal || matrix.Names.Length > WidestEdge)
            {
                throw file.Error("this could be a matrix or edges; say which with --layout matrix or --layout edges");
            }
        }

        var alike = table.FirstRows.Count(IsRowOfMatrix);
        if (isMeant || (alike >= 3 && 2 * alike > table.FirstRows.Count))
        {
            throw file.Error(
                "a matrix must be a square of numbers, with the same names in the same order above it and to its left; "
                + "for an edge list, give --layout edges");
        }

        return false;
    }

    private static Matrix? Of(List<Row> rows)
    {
        if (rows is not [var first, var second, ..])
        {
            return null;
        }

        // R leaves out the header's corner, and pandas leaves it empty.
        var top = first.Cells[..first.Filled];
        var hasHeader = top[0] == "" || top.Length == second.Filled - 1 || top[1..].Any(cell => Weight(cell) is null);
        var body = hasHeader ? rows[1..] : rows;
        var size = body.Count;
        var hasLabels = top.Length == size + 1 || body.TrueForAll(row => row.Filled == size + 1);
        var names = hasLabels ? [.. body.Select(row => row.Cells[0])]
            : hasHeader ? top
            : Enumerable.Range(1, size).Select(number => $"{number}").ToArray();
        var cells = body.ConvertAll(row => row.Cells[(hasLabels ? 1 : 0)..]);

        var namesFit = hasHeader
            ? top.Length <= size + 1 && top.TakeLast(size).SequenceEqual(names)
            : !hasLabels || names.Any(name => Weight(name) is null);
        var isSquare = names.Length == size && cells.TrueForAll(row => row.Length >= size
            && row[..size].All(cell => Weight(cell) is not null)
            && row[size..].All(cell => cell == ""));
        if (!namesFit || !isSquare || names.Distinct().Count() < size)
        {
            return null;
        }

        var weights = cells.Select(row => Array.ConvertAll(row[..size], cell => Weight(cell)!.Value));
        return new Matrix(body, names, [.. weights], hasHeader && hasLabels);
    }

    /// <summary>Only 0 and 1, but for a name. Three numbers may also be a leaf, the hub 0 and the weight 1.</summary>
    private static bool IsRowOfMatrix(Row row)
    {
        var others = row.Cells.Where(cell => Weight(cell) is not (0 or 1)).ToList();
        return row.Filled > 3
            ? others.Count <= 1
            : row.Filled == 3 && others.All(cell => cell == row.Cells[0] && Weight(cell) is null);
    }

    /// <summary>A spreadsheet leaves a cell empty for no link.</summary>
    private static double? Weight(string cell) => cell == "" ? 0
        : double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out var weight)
            && double.IsFinite(weight) ? weight
        : null;

    private void AddTo(ContactsBuilder graph)
    {
        foreach (var (from, row) in Rows.Index())
        {
            graph.AddNode(row.Line, Names[from]);
            foreach (var to in Enumerable.Range(0, Names.Length).Where(to => Weights[from][to] != 0))
            {
                graph.AddEdge(row.Line, Names[from], Names[to]);
            }
        }
    }
}
