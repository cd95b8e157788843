using System.Globalization;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Client.Bench;

/// <summary>Reads the properties of YCSB's core workload, with YCSB's defaults. A record's fields form one value.</summary>
internal sealed class YcsbFile
{
    private const int MaxLength = 1 << 20;

    private readonly Dictionary<string, (string Value, int Line)> properties = [];
    private readonly string name;

    public YcsbFile(string name, TextReader reader)
    {
        this.name = name;
        var text = new char[MaxLength + 1];
        var length = reader.ReadBlock(text);
        if (length > MaxLength)
        {
            throw OverlayException.BadInput($"{name} is over 1 MiB, so it is not a YCSB property file");
        }

        foreach (var (index, line) in new string(text, 0, length).ReplaceLineEndings("\n")
            .Split('\n', StringSplitOptions.TrimEntries).Index())
        {
            if (line is not ([] or ['#' or '!', ..]))
            {
                var pair = line.Split(['=', ':'], 2, StringSplitOptions.TrimEntries);
                properties[pair[0]] = pair.Length == 2
                    ? (pair[1], index + 1)
                    : throw OverlayException.BadInput($"{name} line {index + 1}: write a property as name=value");
            }
        }

        if (!properties.Keys.Any(key => key is "recordcount" or "workload" || Enum.GetValues<Request>().Select(ShareOf).Contains(key)))
        {
            throw OverlayException.BadInput($"{name} has none of YCSB's properties, such as recordcount or readproportion");
        }
    }

    public int? Callers => Whole("threadcount", 1, LoadGenerator.MaxCallers);

    /// <summary>YCSB takes 0 for no limit.</summary>
    public int? Seconds => Whole("maxexecutiontime", 0, LoadGenerator.MaxSeconds) is > 0 and var seconds ? seconds : null;

    public Mix ReadMix()
    {
        var weights = Enum.GetValues<Request>().ToDictionary(
            request => request,
            request => Number(ShareOf(request), 0, 1) ?? request switch { Request.Read => 0.95, Request.Update => 0.05, _ => 0 });
        if (weights.Values.Sum() == 0)
        {
            throw OverlayException.BadInput($"{name}: every proportion is 0; raise one");
        }

        var size =
            (long)(Whole("fieldcount", 1, StoreLimits.MaxValueBytes) ?? 10) * (Whole("fieldlength", 1, StoreLimits.MaxValueBytes) ?? 100);
        Choice("fieldlengthdistribution", "constant");
        return new Mix(weights)
        {
            Keys = Whole("recordcount", 1, Mix.MaxKeys) ?? 1000,
            ValueSize = size <= StoreLimits.MaxValueBytes
                ? (int)size
                : throw OverlayException.BadInput(
                    $"{name}: a record has {size:#,0} bytes and the limit is 1 MiB; lower fieldcount or fieldlength"),
            Popularity = (Distribution)Choice("requestdistribution", "uniform", "zipfian", "latest"),
            LongestScan = Whole("maxscanlength", 1, StoreLimits.MaxPage) ?? 1000,
            ScanLengths = (Distribution)Choice("scanlengthdistribution", "uniform", "zipfian"),
            InsertsInOrder = Choice("insertorder", "hashed", "ordered") == 1,
        };
    }

    private static string ShareOf(Request request) => $"{request}proportion".ToLowerInvariant();

    private int? Whole(string property, int least, int most) => Number(property, least, most) switch
    {
        null => null,
        double number when double.IsInteger(number) => (int)number,
        _ => throw Wrong(property, "a whole number"),
    };

    private double? Number(string property, double least, double most)
    {
        if (!properties.TryGetValue(property, out var given))
        {
            return null;
        }

        var isNumber = double.TryParse(given.Value, NumberStyles.Float, CultureInfo.InvariantCulture, out var number);
        return isNumber && number >= least && number <= most ? number : throw Wrong(property, $"a number from {least:#,0} to {most:#,0}");
    }

    /// <returns>The index of the choice; the first is the default.</returns>
    private int Choice(string property, params string[] choices)
    {
        var index = properties.TryGetValue(property, out var given) ? Array.IndexOf(choices, given.Value) : 0;
        return index >= 0 ? index : throw Wrong(property, string.Join(" or ", choices));
    }

    private OverlayException Wrong(string property, string wanted) =>
        OverlayException.BadInput(
            $"{name} line {properties[property].Line}: {property} cannot be '{properties[property].Value}'; use {wanted}");
}
