using System.Text;
using OrleansOverlay.Protocols.Store;

namespace OrleansOverlay.Lab.Files;

/// <summary>
/// Keys and values from a dump, from JSON or from a table. It is checked whole when opened, and then read again as it is
/// used.
/// </summary>
public sealed class KeyFile
{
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

        var rows = 0;
        foreach (var (key, _) in All())
        {
            lastPlaces[key] = rows++;
        }

        if (rows > Count)
        {
            file.Note($"{rows - Count:#,0} of {rows:#,0} rows repeat a key, and the last value of each stands");
        }
    }

    /// <summary>The number of different keys.</summary>
    public int Count => lastPlaces.Count;

    /// <summary>Each key once, with its last value.</summary>
    public IEnumerable<KeyValuePair<string, byte[]>> Entries =>
        All().Where((entry, place) => lastPlaces.GetValueOrDefault(entry.Key, -1) == place);

    public static KeyFile Read(UserFile file) => new(file);

    private IEnumerable<KeyValuePair<string, byte[]>> All()
    {
        if (JsonRecords.Fits(file))
        {
            return JsonRecords.Read(file, schema.Columns).Select(record => Entry(CheckFormat(record)));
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

    private KeyValuePair<string, byte[]> Entry(Record record)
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
            return KeyValuePair.Create(key, value);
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
