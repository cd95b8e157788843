using System.Text;
using System.Text.Json;

namespace OrleansOverlay.Lab.Files;

/// <summary>Reads the objects of a JSON document, or of JSON Lines. Only one of those lines is in memory at a time.</summary>
internal sealed class JsonRecords(UserFile file, Column[] columns)
{
    private static readonly JsonReaderOptions Lenient = new()
    {
        AllowMultipleValues = true,
        AllowTrailingCommas = true,
        CommentHandling = JsonCommentHandling.Skip,
        MaxDepth = FileLimits.MaxNesting,
    };

    private string[] names = [];
    private int[]? places;

    /// <summary>A table may start with a bracket too, as an IPv6 address or a GUID does.</summary>
    public static bool Fits(UserFile file) =>
        file.Opening.AsSpan() is ['{' or '[', .. var rest]
        && rest.TrimStart() is [] or ['"' or '{' or '[' or ']' or '}' or '/', ..];

    public static IEnumerable<Record> Read(UserFile file, Column[] columns)
    {
        if (Array.Find(columns, column => column.Number is not null) is { } numbered)
        {
            throw file.Error($"JSON's fields have no order, so give --{numbered.Role}-column a name");
        }

        var reader = new JsonRecords(file, columns);
        return file.Opening is ['{', .., '}']
            ? file.ReadLines().SelectMany((line, above) => reader.Parse(above + 1, Uncommented(line)))
            : reader.Parse(1, file.ReadDocument(Uncommented));

        static string Uncommented(string line) => Lines.IsComment(line) ? "" : line;
    }

    /// <summary>The parser's message, without a place that counts from the record's start or a long quotation.</summary>
    public static string CauseOf(JsonException error) => UserFile.Shorten(error.Message.Split(" LineNumber")[0].TrimEnd('.'));

    private List<Record> Parse(int firstLine, string text)
    {
        var (bytes, records) = (Encoding.UTF8.GetBytes(text), new List<Record>());
        var json = new Utf8JsonReader(bytes, Lenient);
        var line = firstLine;
        try
        {
            for (var counted = 0; json.Read();)
            {
                line += bytes.AsSpan(counted..(int)json.TokenStartIndex).Count((byte)'\n');
                counted = (int)json.TokenStartIndex;
                if (json.TokenType == JsonTokenType.StartObject)
                {
                    records.AddRange(Unwrap(JsonElement.ParseValue(ref json)).Select(record => Pick(line, record)));
                }
                else if (json is not { CurrentDepth: 0, TokenType: JsonTokenType.StartArray or JsonTokenType.EndArray })
                {
                    throw file.Error(line, "each JSON record must be an object in braces");
                }
            }

            return records;
        }
        catch (JsonException error)
        {
            throw file.Error(firstLine + (int)(error.LineNumber ?? 0), $"this is not valid JSON: {CauseOf(error)}");
        }
        catch (InvalidOperationException)
        {
            throw file.Error(line, "a string holds half of a surrogate pair, which is not text");
        }
    }

    /// <summary>An object that is not a record itself, but holds one list of them, stands for that list.</summary>
    private List<JsonElement> Unwrap(JsonElement root)
    {
        var lists = places is null ? root.EnumerateObject().Select(field => field.Value).Where(IsListOfObjects).ToList() : [];
        string[] own = lists.Count == 1 ? [.. root.EnumerateObject().Select(field => field.Name)] : [];
        return lists.Count == 1 && columns.Any(column => !column.IsOptional && column.Find(own).Length == 0)
            ? [.. lists[0].EnumerateArray()]
            : [root];

        static bool IsListOfObjects(JsonElement value) => value.ValueKind == JsonValueKind.Array && value.GetArrayLength() > 0
            && value.EnumerateArray().All(item => item.ValueKind == JsonValueKind.Object);
    }

    private Record Pick(int line, JsonElement record)
    {
        var fields = record.EnumerateObject().ToArray();
        if (places is null || fields.Length != names.Length || fields.Where((field, place) => !field.NameEquals(names[place])).Any())
        {
            var now = Array.ConvertAll(fields, field => field.Name);
            places = [.. columns.Select(column => PlaceOf(column, line, now))];
            names = now;
        }

        return new Record(line, [.. places.Select((place, index) => place < 0 ? null : TextOf(line, fields[place], columns[index]))]);
    }

    /// <summary>Where the last record had a 'node', this one's 'id' is something else.</summary>
    private int PlaceOf(Column column, int line, string[] now)
    {
        if (column.IsWaivedBy is { } other && now.Contains(other) && column.Find(now).Length == 0)
        {
            return -1;
        }

        var strict = column with { Fallbacks = [] };
        var wanted = strict.Find(names).Length > 0 ? strict : column;

        // JSON leaves out what a table leaves empty. Only the first record shows that a chosen name was mistyped.
        return wanted.IsOptional && places is not null && wanted.Find(now).Length == 0 ? -1 : wanted.Place(file, line, now);
    }

    private string? TextOf(int line, JsonProperty field, Column column) => field.Value.ValueKind switch
    {
        JsonValueKind.Null => null,
        JsonValueKind.String => field.Value.GetString(),
        _ when field.Value.ValueKind == JsonValueKind.Number || column.TakesAnyJson => field.Value.GetRawText(),
        _ => throw file.Error(line, $"{UserFile.Quote(field.Name)} must be a string or a number"),
    };
}
