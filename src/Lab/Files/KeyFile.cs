using System.Globalization;
using System.Text;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Files;

/// <summary>Keys and values from a dump, JSON or a table. It is checked whole, and read again as it is used.</summary>
internal sealed class KeyFile
{
    /// <summary>What a dump's records have besides.</summary>
    private static readonly Column[] DumpColumns =
    [
        new("expires", "expires") { IsOptional = true, TakesAnyJson = true },
        new("dump", "dump") { IsOptional = true, TakesAnyJson = true },
    ];

    private static readonly string[] TimeFormats = ["yyyy-MM-dd'T'HH:mm:ss.FFFFFFF'Z'", "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFzzz"];

    private readonly UserFile file;
    private readonly Schema schema;
    private readonly Dictionary<string, int> lastPlaces = new(StringComparer.Ordinal);

    private KeyFile(UserFile file)
    {
        this.file = file;
        Column[] columns =
        [
            new Column("key", "key").As(file.Options),
            new Column("value", "value") { IsOptional = true, TakesAnyJson = true }.As(file.Options),
            new Column("base64", "base64") { IsOptional = true },
            new Column("format", "format") { IsOptional = true },
        ];
        schema = new Schema(columns, cells => cells is [not "", _, ..]) { IsVerbatim = true };

        var (rows, dumps) = (0, new DumpCheck(file));
        foreach (var record in All(dumps))
        {
            lastPlaces[record.Key] = rows++;
        }

        dumps.Conclude();
        if (rows > Count)
        {
            file.Note($"{rows - Count:#,0} of {rows:#,0} rows repeat a key, and the last value of each stands");
        }
    }

    /// <summary>The number of different keys.</summary>
    public int Count => lastPlaces.Count;

    /// <summary>Each key once, with its last value.</summary>
    public IEnumerable<KeyRecord> Records => All().Where((record, place) => lastPlaces.GetValueOrDefault(record.Key, -1) == place);

    /// <summary>Checks a file whole, and keeps no value in memory.</summary>
    /// <exception cref="OverlayException">A record is damaged or past a limit, or a dump was cut short.</exception>
    public static KeyFile Read(UserFile file) => new(file);

    private IEnumerable<KeyRecord> All(DumpCheck? dumps = null)
    {
        if (JsonRecords.Fits(file))
        {
            return JsonRecords.Read(file, [.. schema.Columns, .. DumpColumns]).Select(record =>
            {
                dumps?.See(record.Line, record.Fields[5]);
                return Entry(CheckFormat(record)) with { Expires = Expires(record) };
            });
        }

        var table = Table.Of(file, schema);
        if (!table.HasHeader && table.Score > 0)
        {
            file.Note("there is no header with 'key' and 'value', so every row is read as a key and a value; --key-column names a header");
        }

        // A table cannot leave a cell out, so an empty one gives way to the other.
        return table.Records().Select(record => Entry(record.Fields switch
        {
            [var key, not null and var value, "", _] => record with { Fields = [key, value, null] },
            [var key, "", not null and var base64, _] => record with { Fields = [key, null, base64] },
            _ => record,
        }));
    }

    private Record CheckFormat(Record record) => record.Fields[3] is null or "1" or "1.0"
        ? record
        : throw file.Error(
            record.Line, $"the format is {UserFile.Quote(record.Fields[3])}, and this version reads only format {DumpWriter.Format}");

    // In a file that does not claim to be a dump, 'expires' may be a user's own field, and must not make keys vanish.
    private DateTimeOffset? Expires(Record record)
    {
        if (record.Fields is not [_, _, _, var format, { } text, _])
        {
            return null;
        }

        if (format is null)
        {
            file.Note($"'expires' is passed over in records that have no \"format\": {DumpWriter.Format}");
            return null;
        }

        return DateTimeOffset.TryParseExact(text, TimeFormats, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var time)
            ? time
            : throw file.Error(record.Line, $"{UserFile.Quote(text)} is not a time; write 'expires' as in 2030-01-31T12:00:00Z");
    }

    private KeyRecord Entry(Record record)
    {
        var (line, key) = (record.Line, record.Fields[0] ?? "");
        var value = (record.Fields[1], record.Fields[2]) switch
        {
            ({ } text, null) => Encoding.UTF8.GetBytes(text),
            (null, { } base64) => Decode(line, base64),
            (null, null) => throw file.Error(
                line, $"the key {UserFile.Quote(key)} has no value; give it a 'value' or a 'base64', or choose with --value-column"),
            _ => throw file.Error(line, $"the key {UserFile.Quote(key)} has both a 'value' and a 'base64'; keep one"),
        };
        try
        {
            StoreLimits.Check(key, value);
            return new KeyRecord(key, value);
        }
        catch (OverlayException error)
        {
            throw file.Error(line, error.Message, error.Refusal);
        }
    }

    private byte[] Decode(int line, string base64)
    {
        var bytes = new byte[base64.Length];
        return Convert.TryFromBase64String(base64, bytes, out var length)
            ? bytes[..length]
            : throw file.Error(line, $"{UserFile.Quote(base64)} is not base64; text belongs in 'value'");
    }
}
