namespace OrleansOverlay.Protocols;

/// <summary>Finds the word that a user most likely meant.</summary>
internal static class Spelling
{
    private const int LongestCompared = 64;

    public static string Nearest(string typed, IEnumerable<string> known) =>
        known.MinBy(word => EditDistance(typed[..Math.Min(typed.Length, LongestCompared)], word)) ?? typed;

    private static int EditDistance(string from, string to)
    {
        var row = Enumerable.Range(0, to.Length + 1).ToArray();
        foreach (var letter in from)
        {
            var diagonal = row[0]++;
            for (var j = 1; j <= to.Length; j++)
            {
                var replace = diagonal + (char.ToLowerInvariant(letter) == char.ToLowerInvariant(to[j - 1]) ? 0 : 1);
                (diagonal, row[j]) = (row[j], Math.Min(replace, Math.Min(row[j], row[j - 1]) + 1));
            }
        }

        return row[^1];
    }
}
