using System.Globalization;
using System.Text;
using System.Text.Json;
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
        new("overlay", "overlay") { IsOptional = true, TakesAnyJson = true },
        new("create", "create") { IsOptional = true, TakesAnyJson = true },
    ];

    private static readonly string[] TimeFormats = ["yyyy-MM-dd'T'HH:mm:ss.FFFFFFF'Z'", "yyyy-MM-dd'T'HH:mm:ss.FFFFFFFzzz"];

    private readonly UserFile file;
    private readonly Schema schema;
    private readonly Dictionary<(string? Overlay, string Key), (int Place, DateTimeOffset? Expires)> last = [];
    private readonly Dictionary<string, SavedOverlay> overlays = [];
    private readonly Dictionary<string, int> counts;

    private KeyFile(UserFile file)
    {
        this.file = file;
        Column[] columns =
        [
            new Column("key", "key") { IsWaivedBy = "create" }.As(file.Options),
            new Column("value", "value") { IsOptional = true, TakesAnyJson = true }.As(file.Options),
            new Column("base64", "base64") { IsOptional = true },
            new Column("format", "format") { IsOptional = true },
        ];
        schema = new Schema(columns, cells => cells is [not "", _, ..]) { IsVerbatim = true };

        var (rows, dumps) = (0, new DumpCheck(file));
        foreach (var (overlay, record) in All(dumps))
        {
            last[(overlay, record.Key)] = (rows++, record.Expires);
        }

        dumps.Conclude();
        counts = last.Keys.Select(key => key.Overlay).OfType<string>().CountBy(name => name).ToDictionary();
        OverlayNames = [.. overlays.Keys.Union(counts.Keys)];
        if (OverlayNames.Count > 0 && last.Keys.FirstOrDefault(key => key.Overlay is null).Key is { } stray)
        {
            throw file.Error(1, $"some records name their overlay, and that of {UserFile.Quote(stray)} does not; load the two sorts apart");
        }

        if (rows > Count)
        {
            file.Note($"{rows - Count:#,0} of {rows:#,0} rows repeat a key, and the last value of each stands");
        }
    }

    /// <summary>The number of different keys.</summary>
    public int Count => last.Count;

    /// <summary>Each key once, with its last value.</summary>
    public IEnumerable<KeyRecord> Records => Keys.Select(key => key.Record);

    /// <summary>As <see cref="Records"/>, with each key's overlay.</summary>
    public IEnumerable<DumpedKey> Keys =>
        All().Where((key, place) => last.TryGetValue((key.Overlay, key.Record.Key), out var known) && known.Place == place);

    /// <summary>The overlays that a dump of a whole cluster names. Any other file names none.</summary>
    public IReadOnlyList<string> OverlayNames { get; }

    /// <summary>Those of them whose settings are there.</summary>
    public IReadOnlyDictionary<string, SavedOverlay> Overlays => overlays;

    /// <summary>Checks a file whole, and keeps no value in memory.</summary>
    /// <exception cref="OverlayException">A record is damaged or past a limit, or a dump was cut short.</exception>
    public static KeyFile Read(UserFile file) => new(file);

    public int CountIn(string? overlay) => overlay is null ? Count : counts.GetValueOrDefault(overlay);

    /// <summary>Whether the file has this key, with no deadline that has passed.</summary>
    public bool HasLiving(string? overlay, string key) =>
        last.TryGetValue((overlay, key), out var known) && !(known.Expires <= DateTimeOffset.UtcNow);

    private IEnumerable<DumpedKey> All(DumpCheck? dumps = null) =>
        JsonRecords.Fits(file) ? InJson(dumps) : InTable().Select(record => new DumpedKey(null, record));

    private IEnumerable<DumpedKey> InJson(DumpCheck? dumps)
    {
        foreach (var record in JsonRecords.Read(file, [.. schema.Columns, .. DumpColumns]).Select(CheckFormat))
        {
            dumps?.See(record.Line, record.Fields[5]);

            // Like 'expires', 'overlay' may be a user's own field in a file that does not claim to be a dump.
            var overlay = record.Fields[3] is null ? null : record.Fields[6];
            if (overlay is not null && record.Fields is [null, .., { } create])
            {
                overlays[overlay] = Saved(record.Line, overlay, create);
            }
            else
            {
                yield return new DumpedKey(overlay, Entry(record) with { Expires = Expires(record) });
            }
        }
    }

    private SavedOverlay Saved(int line, string name, string create)
    {
        try
        {
            var stored = JsonSerializer.Deserialize<SavedOverlay.Stored>(create, JsonSerializerOptions.Web);
            var settings = stored?.Settings?.Select(setting => $"{setting.Key}={setting.Value}") ?? [];
            return new SavedOverlay(name, Blueprint.Parse(stored?.Kind ?? "", settings), stored?.Copies ?? 0);
        }
        catch (Exception error) when (error is JsonException or OverlayException)
        {
            throw file.Error(line, $"the overlay {UserFile.Quote(name)} cannot be made: {error.Message}");
        }
    }

    private IEnumerable<KeyRecord> InTable()
    {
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
        if (record.Fields is not [_, _, _, var format, { } text, ..])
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
